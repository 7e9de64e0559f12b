"""Linear analysis of a given design, on one rank, with SciPy alone."""
