import pytest

from dist_truss.cli.main import main
from tests.support.ranks import environment


@pytest.fixture
def bench(monkeypatch, capsys):
    for name, value in environment().items():
        monkeypatch.setenv(name, value)

    def run(*words):
        code = main(["bench", *map(str, words)])
        return code, *capsys.readouterr()

    return run
