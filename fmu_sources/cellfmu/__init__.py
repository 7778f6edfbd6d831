"""A lithium-ion cell model and state-of-charge observers as FMI 2.0 co-simulation units."""

__version__ = "0.1.0"
