"""Communicators, partitions, aborts and threads. Importing this package does not start MPI."""
