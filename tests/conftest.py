"""Settings for every test."""

from dist_truss.parallel.threads import default_to_one_thread

default_to_one_thread()
