"""A copy of the launch scripts in a checkout of its own, with mock programs in place of Python, apt and mpiexec."""

import os
import shutil
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
PYPROJECT = '[project]\ndependencies = ["numpy"]\n\n[tool.ruff]\nline-length = 120\n'
PYTHON = r"""
here=${0%/*}
case "$*" in
  *relay.py*) shift 4; exec "$@" ;;
  *sys.executable*) echo "$0" ;;
  *'-m venv'*) mkdir "${!#}"/{bin,site}; cp "$0" "${!#}/bin/python"; echo venv >>"$CALLS" ;;
  *purelib*) echo "$here/../site" ;;
  *ImportPETSc*) exit "${NO_PETSC:-0}" ;;
  *'-m pip'*) echo "pip ${!#}" >>"$CALLS"; eval "${DURING_PIP:-}" ;;
  *precompile) echo precompile >>"$CALLS"; exit "${PRECOMPILE_STATUS:-0}" ;;
  *default_ranks*) echo "${CHOSEN:-1}"; exit "${CHOICE_STATUS:-0}" ;;
  '-P -m dist_truss'*) shift 3; printf '%s\n' "ranks=${MOCK_RANKS:-none}" "$@"; exit "${STATUS:-0}" ;;
  --print) env ;;
esac
"""
MPIEXEC = r"""
[[ $1 != --version ]] || { echo 'mpiexec (OpenRTE) 4.1.4'; exit; }
while [[ $1 != -n ]]; do shift; done
MOCK_RANKS=$2 exec "${@:3}"
"""


class Checkout:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.root = folder / "my checkout"
        shutil.copytree(ROOT / "launch", self.root / "launch")
        (self.root / "dist_truss").mkdir()
        (self.root / "README.md").touch()
        (self.root / "pyproject.toml").write_text(PYPROJECT)
        (folder / "bin").mkdir()
        (folder / "calls").touch()
        self.variables = {
            "PATH": f"{folder / 'bin'}:{os.environ['PATH']}",
            "HOME": str(folder),
            "CALLS": str(folder / "calls"),
            "DIST_TRUSS_PYTHON": str(self.mock("python", PYTHON)),
        }
        self.mock("mpiexec", MPIEXEC)
        # No test may reach the real package manager.
        self.mock("dpkg-query", "exit 1")
        self.mock("dpkg", "true")
        self.mock("apt-get", 'echo "apt-get $*" >>"$CALLS"; exit 100')
        self.mock("sudo", "exit 1")

    def mock(self, name: str, script: str) -> Path:
        path = self.folder / "bin" / name
        path.write_text(f"#!/usr/bin/env bash\n{script}\n")
        path.chmod(0o755)
        return path

    def start(self, script: str | Path, *arguments: str, **variables: str) -> subprocess.Popen[str]:
        return subprocess.Popen(
            [self.root / "launch" / script, *arguments],
            cwd=self.folder,
            env=self.variables | variables,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
        )

    def run(self, script: str | Path, *arguments: str, **variables: str) -> subprocess.CompletedProcess[str]:
        process = self.start(script, *arguments, **variables)
        stdout, stderr = process.communicate(timeout=60)
        return subprocess.CompletedProcess(process.args, process.returncode, stdout, stderr)

    def shell(self, library: str, code: str, **variables: str) -> subprocess.CompletedProcess[str]:
        """Runs `code` with the functions of one file of launch/lib."""
        prelude = f'set -euo pipefail; source "$LIB/common.sh"; source "$LIB/{library}"'
        return self.run(self.mock("snippet", f"{prelude}\n{code}"), LIB=str(self.root / "launch/lib"), **variables)

    def calls(self) -> list[str]:
        return (self.folder / "calls").read_text().splitlines()


@pytest.fixture
def checkout(tmp_path: Path) -> Checkout:
    return Checkout(tmp_path)
