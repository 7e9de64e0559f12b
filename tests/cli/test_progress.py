"""A log gets plain lines, and a terminal a live one as well."""

import math

import pytest

from dist_truss.cli.progress import show_progress
from dist_truss.cli.report import print_json
from dist_truss.model.events import Iteration, Round

EVENTS = [
    Round(1, 1200, 300, 3.5, 0.0, math.inf, 5, 40, 0.1),
    Round(2, 1500, 20, 3.25, 3.0, 0.083, 6, 50, 0.2),
    Iteration(3, 4, 1520, 3.125, 0.1, 0.0, 0.0, 1e-3, 0.9, 0.9, 12, 0.3),
]


def shown(capsys, verbose=False):
    with show_progress(verbose) as observe:
        for event in EVENTS:
            observe(event)
    out, err = capsys.readouterr()
    assert out == ""
    return err


@pytest.mark.parametrize(("verbose", "count"), [(False, 3), (True, 4)])
def test_a_log_gets_plain_lines(capsys, monkeypatch, verbose, count):
    monkeypatch.delenv("DIST_TRUSS_TERMINAL", raising=False)
    text = shown(capsys, verbose)
    lines = text.splitlines()
    assert (len(lines), "\x1b" in text) == (count, False)
    assert lines[1].split() == ["1", "1,200", "300", "3.5", "-", "-", "5", "40", "0.1"]
    assert lines[2].split()[:6] == ["2", "1,500", "20", "3.25", "3", "8.3e-02"]


def test_a_terminal_behind_a_launcher_gets_a_live_line(capsys, monkeypatch):
    monkeypatch.setenv("DIST_TRUSS_TERMINAL", "100")
    monkeypatch.setenv("TERM", "xterm")
    text = shown(capsys)
    assert "\x1b[2K" in text
    assert "round 3, iteration 4" in text
    assert "bars 1,520  volume 3.125  gap 8.3e-02" in text


def test_json_has_null_for_an_unknown_gap(capsys):
    print_json({"gap": math.inf})
    assert capsys.readouterr().out == '{"gap": null}\n'
