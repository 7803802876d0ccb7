"""The report: one HTML file with its figures inside, and no scripts."""

import base64
from collections.abc import Iterator
from html import escape
from typing import Any

from pymc_dsge import __version__
from pymc_dsge.data.storage import replacing
from pymc_dsge.runner.results import Caution, Picture, Run, Step

POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
STYLE = """
body { margin: 0; display: flex; color: #222; background: #fff; font: 15px/1.5 system-ui, sans-serif; }
nav { position: sticky; top: 0; flex: none; box-sizing: border-box; width: 17rem; height: 100vh; padding: 1.5rem 1rem;
      overflow-y: auto; background: #f4f6f8; font-size: 14px; }
nav small { white-space: nowrap; }
nav ol { margin: 0; padding-left: 2rem; }
nav a { color: #1f5c99; text-decoration: none; overflow-wrap: anywhere; }
main { min-width: 0; max-width: 70rem; flex: 1; padding: 1rem 2.5rem 4rem; }
h1 { margin-bottom: 0; overflow-wrap: anywhere; }
h2 { margin: 2.5rem 0 0.5rem; padding-top: 1rem; border-top: 1px solid #d5d9de; font-size: 1.25rem; }
p, pre { white-space: pre-wrap; overflow-wrap: anywhere; }
pre { margin: 0.5rem 0; padding: 0.5rem 0.75rem; background: #f4f6f8; font-size: 13px; }
small, figcaption, .quiet { color: #5c6570; font-weight: normal; }
.warning, .stopped { padding: 0.5rem 0.75rem; border-left: 4px solid #e69f00; background: #fff8e8; font-size: 14px; }
.stopped { border-color: #c8401e; background: #fdf0ec; }
.table { margin: 1.25rem 0; overflow-x: auto; }
.table p { margin: 0.25rem 0; }
table { border-collapse: collapse; font-size: 14px; font-variant-numeric: tabular-nums; }
caption { padding-bottom: 0.25rem; text-align: left; font-weight: 600; white-space: nowrap; }
th, td { padding: 0.15rem 0.7rem; white-space: nowrap; }
thead th { border-block: 1px solid #8a8a8a; }
tbody th { font-weight: normal; }
tbody tr:nth-child(even) { background: #f4f6f8; }
figure { margin: 1.5rem 0; }
img { max-width: 100%; }
@media (max-width: 60rem), print { nav { display: none; } main { padding: 1rem; } }
"""


def part_html(part: Any) -> str:
    if isinstance(part, Picture):
        if not part.path.is_file():
            return ""
        image, caption = base64.b64encode(part.path.read_bytes()).decode(), escape(part.caption)
        picture = f'<img alt="{caption}" src="data:image/png;base64,{image}">'
        return f"<figure>{picture}<figcaption>{caption} ({escape(part.path.name)})</figcaption></figure>"
    if isinstance(part, Caution):
        return f'<p class="warning"><b>Warning.</b> {escape(part)}</p>'
    return f"<p>{escape(part)}</p>" if isinstance(part, str) else f'<div class="table">{part._repr_html_()}</div>'


def _section(number: int, step: Step, run: Run) -> Iterator[str]:
    yield f'<section id="step{number}"><h2>{number}. {escape(step.command)} <small>line {step.line}</small></h2>'
    if step.statement != f"{step.command};":
        yield f"<pre>{escape(step.statement)}</pre>"
    yield from map(part_html, step.parts)
    if files := sorted(path.name for path in step.folder.glob("[!.]*") if path.suffix != ".png"):
        yield f'<p class="quiet">In {escape(str(step.folder.relative_to(run.folder)))}: {escape(", ".join(files))}</p>'
    yield "</section>"


def write_report(run: Run, settings: str, error: str | None = None) -> None:
    """`settings` says how the run was started, and `error` why it stopped."""
    title = escape(run.source.name)
    links = (
        f'<li><a href="#step{number}">{escape(step.command)}</a> <small>line {step.line}</small></li>'
        for number, step in enumerate(run.steps, 1)
    )
    states = {
        "running": "The run had not finished when this report was written.",
        "interrupted": "The run was interrupted. This is what it had finished.",
        "failed": f"The run failed. Below is what it had finished.\n{error}",
    }
    lines = [
        '<!DOCTYPE html><html lang="en"><head><meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f'<meta http-equiv="Content-Security-Policy" content="{POLICY}">',
        f"<title>{title}</title><style>{STYLE}</style></head><body>",
        f'<nav><a href="#top"><b>{title}</b></a><ol>{"".join(links)}</ol></nav>',
        f'<main id="top"><h1>{title}</h1><p class="quiet">{escape(settings)} pymc_dsge {__version__}.</p>',
        *([f'<p class="stopped">{escape(states[run.status])}</p>'] if run.status in states else []),
        *map(part_html, run.notes),
        f"<details><summary>The model</summary>{part_html(run.model)}</details>",
        *(line for number, step in enumerate(run.steps, 1) for line in _section(number, step, run)),
        "</main></body></html>",
    ]
    with replacing(run.report) as temporary:
        temporary.write_text("\n".join(lines), encoding="utf-8", errors="replace")
