"""Every model and observer, scored on measured cells and against PyBaMM."""
