"""The study of Khalil, Postoyan and Rael, rerun as FMU co-simulations: `python -m validation.paper`."""
