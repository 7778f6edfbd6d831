"""Speed beside PyBaMM and thevenin, as ratios within one run."""
