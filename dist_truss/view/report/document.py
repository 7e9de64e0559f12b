"""Puts the files in page/, the data and the wording together."""

import base64
import hashlib
import html
import json
import os
from collections.abc import Sequence
from importlib.resources import files
from pathlib import Path
from string import Template

from dist_truss.analysis.design import Design, obstacle
from dist_truss.model.buckling import Buckling
from dist_truss.model.compliance import overstress
from dist_truss.model.members import join_members
from dist_truss.model.response import RESPONSE_HEADINGS, case_responses
from dist_truss.model.result import Result
from dist_truss.view.deflection import deflected
from dist_truss.view.report import wording
from dist_truss.view.report.data import page_data

_STYLES = ("base", "viewer", "media")
# They share one scope, and each may use those before it as it loads.
_SCRIPTS = (
    "text",
    "design",
    "camera",
    "painters",
    "domain",
    "marks",
    "modes",
    "deflections",
    "viewer",
    "reactions",
    "details",
    "gestures",
    "history",
    "main",
)


def write_report(result: Result, path: str | os.PathLike[str], deflection: float | None = None) -> None:
    """Write the report of `result` straight to `path`. `deflection` is as in `deflected`."""
    problem, members = result.problem, join_members(result)
    buckling = () if obstacle(result) else Design(result).assess()
    data = page_data(result, members, buckling, deflected(result, deflection))
    style = "\n".join(_read(f"{name}.css") for name in _STYLES)
    script = "\n".join(['"use strict";', *(_read(f"{name}.js") for name in _SCRIPTS)])
    texts = {
        "title": problem.title.strip() or problem.name,
        "tone": "proven" if result.summary.status == "optimal" else "unproven",
        "verdict": result.summary.status.replace("_", " ").capitalize(),
        "caption": wording.caption(result, len(members.areas)),
        "claim": wording.claim(result),
        "scope": wording.scope(result),
    }
    markup = {
        "policy": f"default-src 'none'; img-src data:; style-src {_digest(style)}; script-src {_digest(script)}",
        "style": style,
        "script": script,
        "figures": _definitions(wording.figures(result)),
        "responses": _response_section(result),
        "buckling": _buckling_section(result, buckling),
        "facts": _definitions(wording.facts(result, len(members.areas))),
        # With no "<", nothing in the data can close its element or open a comment.
        "data": json.dumps(data, allow_nan=False, separators=(",", ":")).replace("<", r"\u003c"),
    }
    # One pass, so that a marker within a value is never taken for one of the template's.
    page = Template(_read("report.html")).substitute(markup | {name: _escaped(text) for name, text in texts.items()})
    Path(path).write_bytes(page.encode())


def _read(name: str) -> str:
    return (files(__package__) / "page" / name).read_text(encoding="utf-8")


def _digest(source: str) -> str:
    """Names a style or a script in the page's policy, under which a browser runs no other and fetches nothing."""
    return f"'sha256-{base64.b64encode(hashlib.sha256(source.encode()).digest()).decode()}'"


def _escaped(text: str) -> str:
    return html.escape(wording.legible(text))


def _response_section(result: Result) -> str:
    if not (responses := case_responses(result)):
        return ""
    head = _row("th", [heading.capitalize() for heading in RESPONSE_HEADINGS])
    rows = "".join(_row("td", [found.case, *found.texts()]) for found in responses)
    message = overstress(result)
    warning = f'<p class="unproven">{_escaped(message[0].upper() + message[1:])}</p>' if message else ""
    return Template(_read("responses.html")).substitute(head=head, rows=rows, warning=warning)


def _buckling_section(result: Result, cases: Sequence[Buckling]) -> str:
    if not cases:
        return ""
    (head, *rows), (stable, verdict) = wording.buckling_rows(result, cases), wording.buckling_verdict(result, cases)
    texts = {"tone": "proven" if stable else "unproven", "verdict": _escaped(verdict)}
    return Template(_read("buckling.html")).substitute(
        texts, head=_row("th", head), rows="".join(_row("td", row) for row in rows)
    )


def _row(tag: str, texts: Sequence[str]) -> str:
    """A name, and then figures."""
    name, *figures = map(_escaped, texts)
    cells = "".join(f"<{tag}>{figure}</{tag}>" for figure in figures)
    return f'<tr><{tag} class="words"><bdi>{name}</bdi></{tag}>{cells}</tr>'


def _definitions(rows: dict[str, str]) -> str:
    return "".join(f"<div><dt>{_escaped(name)}</dt><dd>{_escaped(value)}</dd></div>" for name, value in rows.items())
