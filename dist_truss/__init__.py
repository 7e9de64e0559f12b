"""Layout optimization of trusses across MPI ranks."""
