"""A failure on one rank never leaves the others waiting."""

from tests.support.ranks import run_python

PRELUDE = """
from mpi4py import MPI
from dist_truss.model.errors import InputError
from dist_truss.parallel.abort import abort_on_error, on_root
comm = MPI.COMM_WORLD
"""


def test_an_exception_on_one_rank_ends_all():
    code = """
with abort_on_error(comm):
    if comm.rank == 1:
        raise KeyError("lost")
    comm.barrier()
"""
    run = run_python(3, ["-c", PRELUDE + code], timeout=60)
    assert run.returncode == 1
    assert "rank 1 of 3 failed" in run.stderr
    assert run.stderr.count("KeyError: 'lost'") == 1


def test_rank_0_shares_its_value_or_its_refusal():
    code = """
def refuse():
    raise InputError("bad")
try:
    with abort_on_error(comm):
        value = on_root(comm, lambda: comm.rank + 7)
        on_root(comm, refuse)
except InputError as error:
    seen = comm.gather((value, str(error)))
    if comm.rank == 0:
        print(seen)
"""
    assert run_python(2, ["-c", PRELUDE + code], timeout=60, check=True).stdout == "[(7, 'bad'), (7, 'bad')]\n"
