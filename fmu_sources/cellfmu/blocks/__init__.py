"""What runs at each step, in Python and in C. A Python FMU carries this package, so it imports only numpy."""
