"""The reader of PyBaMM's parameter sets. PyBaMM is optional, and imported only when one is asked for."""
