"""Times a real MPI run as if each rank had a core of its own. clock.c says how."""
