"""Observer gains and their certificates."""
