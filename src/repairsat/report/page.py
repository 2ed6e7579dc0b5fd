"""One self-contained HTML page on a check, a repair or some answers."""

from __future__ import annotations

import base64
import hashlib
import json
from html import escape
from importlib.resources import files
from string import Template

import repairsat
from repairsat.report.content import content


def html_report(
    problem: repairsat.Problem,
    result: repairsat.Check | repairsat.Repair | repairsat.Answers,
    *,
    title: str | None = None,
) -> str:
    """The text of a page on a result of the problem. It needs no network."""
    data = content(problem, result)
    page, style, script = (
        files(__package__).joinpath(f"page.{end}").read_text("utf-8") for end in ("html", "css", "js")
    )
    return Template(page).substitute(
        title=escape(title or data["title"]),
        style=style,
        script=script,
        # The page runs this script and no other, and with no "<" the data cannot end its element.
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        data=json.dumps(data, separators=(",", ":")).replace("<", "\\u003c"),
    )
