"""From a block to an FMU, and from a system to an SSP or a single FMU."""
