"""Substitution with the panels of `cholesky.py`. Vectors are flat, in the rank's own numbering."""

import numpy as np

from dist_truss.linalg.fronts import Panels
from dist_truss.model.arrays import Floats
from dist_truss.parallel.kernels import Count, kernel, registers

TALL = 48
"""Rows from which it pays to copy a panel's part of the vector into one run, for vector instructions."""


@kernel
def forward(block: Count, index: Panels, first: int, last: int, panels: Floats, x: Floats, dense: Floats) -> None:
    """x <- L^-1 x, for the panels from `first` up to `last`. `dense` is scratch as long as x."""
    b, u = len(block), np.uint64
    widths, row_starts, rows, offsets = index
    y = registers(block)
    for s in range(first, last):
        begin, span = row_starts[s], row_starts[s + 1] - row_starts[s]
        nodes, height = widths[s], span * b
        gathered = nodes > 1 and height >= TALL
        if gathered:
            for r in range(height):
                dense[u(r)] = 0
        for node in range(nodes):
            panel, own = (offsets[s] + node * span) * b * b, (rows[begin] + node) * b
            for c in range(b):
                value = x[u(own + c)] - dense[u(node * b + c)] if gathered else x[u(own + c)]
                for k in range(c):
                    value -= panels[u(panel + k * height + node * b + c)] * y[k]
                y[c] = x[u(own + c)] = value * panels[u(panel + c * height + node * b + c)]
            if gathered:
                for r in range((node + 1) * b, height):
                    total = 0.0
                    for c in range(b):
                        total += panels[u(panel + c * height + r)] * y[c]
                    dense[u(r)] += total
            else:
                for t in range(node + 1, span):
                    row = rows[u(begin + t)] * b
                    for r in range(b):
                        total = 0.0
                        for c in range(b):
                            total += panels[u(panel + c * height + t * b + r)] * y[c]
                        x[u(row + r)] -= total
        if gathered:
            for t in range(nodes, span):
                for r in range(b):
                    x[u(rows[u(begin + t)] * b + r)] -= dense[u(t * b + r)]


@kernel
def backward(block: Count, index: Panels, first: int, last: int, panels: Floats, x: Floats, dense: Floats) -> None:
    """x <- L'^-1 x, for the same panels."""
    b, u = len(block), np.uint64
    widths, row_starts, rows, offsets = index
    y = registers(block)
    for s in range(last - 1, first - 1, -1):
        begin, span = row_starts[s], row_starts[s + 1] - row_starts[s]
        nodes, height = widths[s], span * b
        gathered = nodes > 1 and height >= TALL
        if gathered:
            for t in range(nodes, span):
                for r in range(b):
                    dense[u(t * b + r)] = x[u(rows[u(begin + t)] * b + r)]
        for node in range(nodes - 1, -1, -1):
            panel, own = (offsets[s] + node * span) * b * b, (rows[begin] + node) * b
            for c in range(b):
                y[c] = x[u(own + c)]
            if gathered:
                for c in range(b):
                    total = 0.0
                    for r in range((node + 1) * b, height):
                        total += panels[u(panel + c * height + r)] * dense[u(r)]
                    y[c] -= total
            else:
                for t in range(node + 1, span):
                    row = rows[u(begin + t)] * b
                    for c in range(b):
                        for r in range(b):
                            y[c] -= panels[u(panel + c * height + t * b + r)] * x[u(row + r)]
            for back in range(b):
                c = b - 1 - back
                for k in range(c + 1, b):
                    y[c] -= panels[u(panel + c * height + node * b + k)] * y[k]
                y[c] *= panels[u(panel + c * height + node * b + c)]
                x[u(own + c)] = dense[u(node * b + c)] = y[c]
