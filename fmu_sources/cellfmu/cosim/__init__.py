"""Running a system: its units, the order of their calls, and the two loops that make them."""
