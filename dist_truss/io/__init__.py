"""Problem files, result files and exports. Nothing here starts MPI."""
