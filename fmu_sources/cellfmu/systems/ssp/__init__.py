"""A system to and from an SSP archive."""
