"""Whether a member is in tension or compression, and its colour. Needs no Matplotlib."""

import numpy as np

from dist_truss.model.arrays import Floats, Ints

IDLE, TENSION, COMPRESSION, BOTH = range(4)
WORDS = ("unloaded", "tension", "compression", "mixed")
# From the Okabe-Ito palette, whose colours stay distinct under the common kinds of colour blindness.
COLOURS = ("#b4b9c0", "#d55e00", "#0072b2", "#cc79a7")


def senses(forces: Floats) -> Ints:
    """IDLE, TENSION or COMPRESSION for each case and bar. OR them together for several cases."""
    # Against the bar's own largest force, so that thin bars keep their colour, unless the whole case is slight.
    sizes = np.abs(forces)
    noise = 1e-4 * np.minimum(sizes.max(axis=0), sizes.max(axis=1, keepdims=True, initial=0.0))
    return TENSION * (forces > noise) + COMPRESSION * (forces < -noise)


def overall_senses(forces: Floats) -> Ints:
    """IDLE, TENSION, COMPRESSION or BOTH for each bar, over all cases."""
    return np.bitwise_or.reduce(senses(forces))
