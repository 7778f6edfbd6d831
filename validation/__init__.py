"""Checks of cellfmu against the paper, measured cells, other tools and the clock. Each module is one command."""
