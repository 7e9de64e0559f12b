"""One solve on two hosts, which are network namespaces joined by a veth pair, from a profile with a host file."""

import contextlib
import json
import shlex
import shutil
import subprocess

import pytest

from tests.cluster.support import PATH, WHEEL, clean_environment, end_processes_with, is_open_mpi, proven
from tests.support.ranks import ROOT, TIMEOUT

HOSTS = ("192.0.2.1", "192.0.2.2")
SPACES = ("--net", "--uts", "--mount")

# In place of ssh, which likewise passes on no variables.
AGENT = """\
#!/bin/sh
while [ "$1" != {host} ]; do shift; done
shift
exec {enter} env -i PATH=/usr/bin:/bin HOME="$HOME" NETWORK_TEST="$NETWORK_TEST" sh -c "$*"
"""


def run(*command, timeout=60, **options):
    options.setdefault("env", clean_environment())
    return subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, text=True, timeout=timeout, **options)


@contextlib.contextmanager
def namespace(name):
    """Yields the process that holds it. It has no name, so it cannot outlast that, which ends with its input."""
    # UCX finds the interfaces in /sys.
    code = f"hostname {name} && mount -t sysfs none /sys && ip link set lo up && echo && read _"
    command = ["unshare", *SPACES, "sh", "-c", code]
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen(command, env=clean_environment(), text=True, **pipes) as holder:
        if not holder.stdout.readline():
            pytest.skip(f"network namespaces are not permitted: {holder.stderr.read().strip()}")
        yield str(holder.pid)


@pytest.fixture
def hosts(tmp_path):
    """For each host, the words that run a command on it."""
    if missing := [name for name in ("ip", "unshare", "nsenter", "hostname") if not shutil.which(name, path=PATH)]:
        pytest.skip(f"there is no {', '.join(missing)}")
    nsenter = shutil.which("nsenter", path=PATH)
    with namespace(HOSTS[0]) as first, namespace(HOSTS[1]) as second:
        enter = [[nsenter, *SPACES, f"--wd={tmp_path}", "--target", pid] for pid in (first, second)]
        pair = run(*enter[0], "ip", "link", "add", "wire", "type", "veth", "peer", "name", "wire", "netns", second)
        if pair.returncode:
            pytest.skip(f"a veth pair is not permitted: {pair.stderr.strip()}")
        for words, address in zip(enter, HOSTS, strict=True):
            run(*words, "ip", "address", "add", f"{address}/24", "dev", "wire", check=True)
            run(*words, "ip", "link", "set", "wire", "up", check=True)
        try:
            yield enter
        finally:
            end_processes_with(f"NETWORK_TEST={tmp_path}")


def test_one_solve_spans_two_hosts_over_tcp(hosts, tmp_path):
    agent = tmp_path / "agent"
    agent.write_text(AGENT.format(host=HOSTS[1], enter=shlex.join(hosts[1])))
    agent.chmod(0o755)
    env = clean_environment() | {"NETWORK_TEST": str(tmp_path)}
    if is_open_mpi():
        slots, options = " slots=1", []
        env |= {f"{prefix}_MCA_plm_{kind}_agent": str(agent) for prefix, kind in (("OMPI", "rsh"), ("PRTE", "ssh"))}
        env |= {"OMPI_MCA_pml": "ob1", "OMPI_MCA_btl": "self,tcp"}
    else:
        slots, options = ":1", ["-launcher", "ssh", "-launcher-exec", agent]
        env |= {"FI_PROVIDER": "tcp", "UCX_TLS": "tcp,self"}
    (tmp_path / "my hosts").write_text("".join(f"{host}{slots}\n" for host in HOSTS))
    settings = ["--set=hostfile=my hosts", *(f"--set=launcher_options={word}" for word in options)]

    command = [*hosts[0], ROOT / "launch/submit", "-n2", *settings, "workstation", *WHEEL]
    solve = run(*command, cwd=tmp_path, env=env, timeout=TIMEOUT)
    assert solve.returncode == 0, solve.stderr
    summary = proven(tmp_path / "half-wheel-1/half-wheel.h5")
    # Every CG iteration needs a message from the second rank, and starting it takes only a few dozen.
    (link,) = json.loads(run(*hosts[1], "ip", "-json", "-statistics", "link", "show", "wire", check=True).stdout)
    assert link["stats64"]["tx"]["packets"] > summary.cg_iterations > 100
