"""Kills a random rank at a random moment, and resumes on another number of ranks.

launch/python -m tests.faults.kill_trials COUNT [FIRST_SEED]
"""

import ctypes
import os
import random
import re
import select
import shutil
import sys
import tempfile
import time
import traceback
from collections import Counter
from pathlib import Path
from typing import NamedTuple

from dist_truss import load_result, verify
from dist_truss.io.atomic import _prefix
from tests.faults.jobs import Job, kill, messages, until
from tests.support.ranks import TIMEOUT

GAP = 1e-4
PROBLEM = ["half-wheel", "--grid", "21x11", "--out", "result.h5"]
WORDS = [*PROBLEM, "--gap", GAP, "--checkpoint", "run.ckpt", "--resume"]
FILES = {"checkpoint": Path("run.ckpt"), "result": Path("result.h5")}
AIMS = ("any time", "a round", *FILES)
IN_CREATE = 0x100


class Reference(NamedTuple):
    """A run that nothing disturbed, to a much tighter gap."""

    path: Path
    volume: float
    seconds: float


def reference(folder):
    started = time.monotonic()
    with Job(folder, 2, [*PROBLEM, "--gap", GAP / 100]) as job:
        assert job.wait() == 0, job.err
    path = folder / FILES["result"]
    return Reference(path, load_result(path).summary.volume, time.monotonic() - started)


def trial(seed, folder, known):
    """One to three attempts that are killed, the first as the seed aims it, and one that ends. Gives what happened."""
    chance, tally, ranks, reached = random.Random(seed), Counter(), 0, 0
    shutil.copy(known.path, folder)
    for aim in [AIMS[seed % len(AIMS)], *chance.choices(AIMS, k=chance.choice([0, 0, 1, 2])), None]:
        ranks = chance.choice([count for count in (1, 2, 3) if count != ranks])
        earlier = set(folder.glob(".*.tmp"))
        with Job(folder, ranks, WORDS) as job:
            if aim:
                _strike(job, aim, chance, known.seconds)
            code = job.wait()
        rounds = _rounds(job.err)
        assert not rounds or rounds[0] >= reached, f"round {reached} was done, yet it went on with {rounds[0]}"
        reached = max([reached, *rounds])
        assert verify(load_result(folder / FILES["result"])).ok
        if code:
            assert (bool(aim), code, len(messages(job.err))) == (True, 1, 1), job.err
            assert "a rank was killed" in job.err, job.err
            tally[f"kills aimed at {aim}"] += 1
        elif aim:
            tally["kills that came after the end"] += 1
        for name, path in FILES.items():
            cut = set(folder.glob(f"{_prefix(path)}*.tmp")) - earlier
            tally[f"writes of a {name} cut short"] += len(cut)
    _check_the_end(folder, known, ranks)
    return tally


def _check_the_end(folder, known, ranks):
    result = load_result(folder / FILES["result"])
    summary = result.summary
    assert (summary.status, summary.ranks, result.options.gap) == ("optimal", ranks, GAP)
    assert summary.lower_bound <= known.volume
    assert known.volume / (1 + GAP / 100) <= summary.volume <= known.volume * (1 + GAP)
    assert [event.round for event in result.rounds] == list(range(1, summary.rounds + 1))
    assert not list(folder.glob(".*")), "a temporary file is left"


def _strike(job, aim, chance, seconds):
    ranks = job.ranks()
    # Only rank 0 writes, so an aimed kill takes it more often.
    victim = chance.choice(ranks + ranks[:1] * 2 * (aim in FILES))
    if aim == "any time":
        time.sleep(chance.uniform(0, seconds))
    elif aim == "a round":
        count = chance.randint(1, 6)
        until(lambda: len(_rounds(job.err)) >= count or job.process.poll() is not None, "a round")
        time.sleep(chance.uniform(0, 0.02))
    else:
        _await_write(job, FILES[aim], chance.randint(1, 6) if aim == "checkpoint" else 1)
    if job.process.poll() is None:
        kill(victim)


def _await_write(job, path, count):
    """Returns as the temporary file of that write appears. A write is too brief for polling."""
    libc, deadline = ctypes.CDLL(None), time.monotonic() + TIMEOUT
    with open(libc.inotify_init1(os.O_CLOEXEC), "rb", buffering=0) as events:
        assert libc.inotify_add_watch(events.fileno(), bytes(job.folder), IN_CREATE) >= 0
        prefix = _prefix(path).encode()
        while count > 0 and job.process.poll() is None:
            assert time.monotonic() < deadline, "the job hangs"
            if select.select([events], [], [], 0.1)[0]:
                count -= events.read(4096).count(prefix)


def _rounds(progress):
    return [int(number) for number in re.findall(r"^ +(\d+) +[\d,]+ ", progress, re.MULTILINE)]


def main(count, first=0):
    tally, failed = Counter(), []
    with tempfile.TemporaryDirectory() as scratch:
        known = reference(Path(scratch))
        for seed in range(first, first + count):
            (folder := Path(scratch, str(seed))).mkdir()
            try:
                tally.update(trial(seed, folder, known))
                print(f"trial {seed} passed", flush=True)
            except Exception:
                failed.append(seed)
                print(f"trial {seed} failed:\n{traceback.format_exc()}", flush=True)
    print(f"{count - len(failed)} of {count} trials passed", *(f"{n:5} {what}" for what, n in tally.items()), sep="\n")
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
