"""Systems of FMUs: their files, their checks, and running them."""
