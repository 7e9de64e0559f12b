"""Shapes, the region that they bound, and which pairs of nodes see each other within it. It knows no MPI."""
