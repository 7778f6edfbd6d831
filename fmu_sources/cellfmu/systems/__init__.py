"""What a system is: its units and wires, its file and checks, and its forms as an SSP and as one FMU."""
