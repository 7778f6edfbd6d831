"""How a result is shown, alike in a notebook, a report and the terminal. Nothing here writes a file."""
