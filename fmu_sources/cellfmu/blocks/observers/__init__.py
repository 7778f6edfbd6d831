"""The two state-of-charge observers."""
