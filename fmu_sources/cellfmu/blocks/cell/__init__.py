"""The cell's equations, and the Cell block."""
