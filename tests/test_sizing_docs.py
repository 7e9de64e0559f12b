"""Every snippet in the page on sizing runs."""

import re
import shlex

import pytest

from dist_truss.cli.main import main
from tests.support.ranks import run_cli, run_snippet
from tests.test_usage_docs import snippets


def figure(text, name):
    return float(re.search(rf"^{name} +(\S+)", text, re.MULTILINE)[1])


def test_the_commands_and_the_worked_example(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "beam.toml").write_text(snippets("sizing.md", "toml")[0])
    said = {}
    for line in "".join(snippets("sizing.md", "sh")).splitlines():
        words = shlex.split(line)[1:]
        if words[0] in ("size", "solve"):
            said[words[1]] = run_cli(None, *words, cwd=tmp_path, check=True).stdout
        else:
            assert main(words) == 0, capsys.readouterr()
    shown = snippets("sizing.md", "text")[0]
    for name in ("volume", "height"):
        assert figure(said["beam.toml"], name) == pytest.approx(figure(shown, name), rel=1e-3)
    assert (tmp_path / "beam.png").exists()


def test_the_script():
    tight, utilisation, slack, _ = map(float, run_snippet(None, snippets("sizing.md", "python")[0]).stdout.split())
    assert (tight, utilisation) == pytest.approx((5451.63, 1), rel=1e-4)
    assert slack < 0.7 * tight
