"""Benchmarks: the product and its peers as whole processes, their stored figures, and a cost model."""
