"""The equations: diffusion in a particle, the voltage, the state space, and the numbers a block receives."""
