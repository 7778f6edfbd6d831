"""A cell on a cycler, which runs a protocol of steps."""
