"""Other solvers to time beside the product.

A peer is a module that runs as `python -m MODULE PROBLEM --grid GRID --variant NAME --threads N` and prints one JSON
object with some of the fields of `record.Run`. One with tolerances also takes `--tolerance`.
To add one, list it in `PEERS` and name it in a case.
"""

from dataclasses import dataclass
from importlib.util import find_spec

from dist_truss.model.errors import InputError


@dataclass(frozen=True)
class Peer:
    module: str
    variants: tuple[str, ...]
    """Its set-ups. The fastest counts."""
    imports: tuple[str, ...]
    tolerances: tuple[float, ...] = ()
    """For a peer that proves no gap: from loose to tight. The first that gives an accurate volume counts."""


PEERS = {
    # Where HiPO is installed, the option `ipm` picks it too, so the older code is asked for by its own name.
    "highs": Peer("dist_truss.bench.peers.highs", ("ipx", "hipo"), ("highspy", "highspy_extras")),
    # Clarabel's other factorization, `qdldl`, takes four times as long on 861 nodes.
    "cones": Peer("dist_truss.bench.peers.cones", ("faer",), ("clarabel",)),
    "slsqp": Peer("dist_truss.bench.peers.slsqp", ("scipy",), ()),
    "conic": Peer(
        "dist_truss.bench.peers.conic",
        ("scs", "scs-equilibrated", "clarabel"),
        ("clarabel", "scs"),
        (1e-2, 5e-3, 2e-3, 1e-3, 5e-4, 2e-4, 1e-4, 5e-5, 2e-5, 1e-5),
    ),
}


def require(name: str) -> None:
    if missing := [module for module in PEERS[name].imports if find_spec(module) is None]:
        raise InputError(
            f"the peer {name} needs {missing[0]}, which is not installed. "
            "Run `pip install 'dist-truss[bench]'`, or pass --no-peer."
        )
