"""The command that runs a system many times."""


def sweep() -> None:
    """Run a system over a grid or random draws of its parameters."""
