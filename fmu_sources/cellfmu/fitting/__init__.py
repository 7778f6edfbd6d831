"""From logs to a cell. `procedure.py` tells the whole story; the other files hold one step each."""
