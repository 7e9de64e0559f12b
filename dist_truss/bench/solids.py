"""A solid for the benchmarks, too large to keep as a file."""

import numpy as np


def bent_rod(around: int = 40, along: int = 62) -> str:
    """Half a torus with flat ends on z = 0, as an OBJ file of 2 * around * (along + 1) triangles."""
    bend, turn = np.meshgrid(np.linspace(0, np.pi, along + 1), np.arange(around) * 2 * np.pi / around, indexing="ij")
    radius = 1 + np.cos(turn) / 2
    skin = np.stack([radius * np.cos(bend), np.sin(turn) / 2, radius * np.sin(bend)], axis=2).reshape(-1, 3)
    vertices = np.vstack([skin, [[1, 0, 0], [-1, 0, 0]]])
    here = np.arange(len(skin)).reshape(bend.shape)
    beside = np.roll(here, 1, axis=1)
    strips = [(here[:-1], beside[:-1], beside[1:]), (here[:-1], beside[1:], here[1:])]
    ends = [(beside[0], here[0], np.full(around, len(skin))), (here[-1], beside[-1], np.full(around, len(skin) + 1))]
    faces = np.vstack([np.stack(corners, axis=-1).reshape(-1, 3) for corners in strips + ends]) + 1
    lines = [f"v {x:.9f} {y:.9f} {z:.9f}" for x, y, z in vertices] + [f"f {a} {b} {c}" for a, b, c in faces]
    return "\n".join(lines) + "\n"
