"""Other solvers to time beside the product.

A peer is a module that runs as `python -m MODULE PROBLEM --grid GRID --variant NAME --threads N` and prints one JSON
object with some of the fields of `record.Run`. To add one, list it in `PEERS` and name it in a case.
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


# Where HiPO is installed, the option `ipm` picks it too, so the older code is asked for by its own name.
PEERS = {"highs": Peer("dist_truss.bench.peers.highs", ("ipx", "hipo"), ("highspy", "highspy_extras"))}


def require(name: str) -> None:
    if missing := [module for module in PEERS[name].imports if find_spec(module) is None]:
        raise InputError(
            f"the peer {name} needs {missing[0]}, which is not installed. "
            "Run `pip install 'dist-truss[bench]'`, or pass --no-peer."
        )
