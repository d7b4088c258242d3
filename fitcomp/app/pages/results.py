"""Steps 4 to 6: read the report, ask more of the fit, and download."""

import io
from collections.abc import Mapping
from typing import Any

from flask import Blueprint, abort, render_template, request, send_file
from werkzeug import Response

from fitcomp.app import forms
from fitcomp.app.pages.common import Missing, go, workspace
from fitcomp.app.runs import ANSWERS, DATA, LAYOUT, PAPER, RESULT, Run
from fitcomp.errors import FitcompError
from fitcomp.report.figures.look import chosen_look

pages = Blueprint("results", __name__, url_prefix="/result/<int:number>")

_LIMITS = {
    "budget": "How many counts can you make?",
    "vessels": "The most vessels",
    "latest": "Time of the latest count{unit}",
}
_EACH_SPECIES = {"inoculum": "Inoculum"}
_FILES = {"report.html": f"{RESULT}/report.html", "plan.csv": "plan.csv", LAYOUT: LAYOUT}
_ARCHIVES = {"result.zip": (DATA, LAYOUT, RESULT, PAPER, *ANSWERS), "paper.zip": (PAPER,)}


def _run(number: int) -> Run:
    if number not in workspace().runs:
        raise Missing
    return workspace().runs[number]


@pages.get("")
def report(number: int) -> str:
    return render_template("report.html", step="report", run=_run(number))


@pages.get("/explore")
def explore(number: int) -> str:
    return render_template("explore.html", step="explore", run=_run(number), limits=_LIMITS)


@pages.get("/downloads")
def downloads(number: int) -> str:
    return render_template("downloads.html", step="downloads", run=_run(number))


@pages.get("/figure/<name>.png")
def figure(number: int, name: str) -> Response:
    run = _run(number)
    if name not in run.figures:
        abort(404)
    return send_file(
        io.BytesIO((run.folder / PAPER / "figures" / f"{name}.png").read_bytes()), "image/png"
    )


@pages.get("/download/<name>")
def download(number: int, name: str) -> Response:
    run = _run(number)
    parts = _ARCHIVES.get(name) or ((_FILES[name],) if name in _FILES else ())
    if not parts or not (run.folder / parts[0]).exists():
        abort(404)
    content = run.archive(*parts) if name in _ARCHIVES else run.folder / parts[0]
    return send_file(content, as_attachment=True, download_name=f"{run.name}-{name}")


def _by_species(run: Run, field: str) -> dict[str, str]:
    typed = {x: request.form.get(f"{field}-{k}", "").strip() for k, x in enumerate(run.species)}
    return {name: text for name, text in typed.items() if text}


def _look(run: Run) -> dict[str, Any]:
    axes = {x: text for x in ("time", "abundance") if (text := request.form.get(x, "").strip())}
    if by := request.form.get("by", "").strip():
        axes[run.summary["by"]] = by
    look: Any = {
        "width": request.form.get("width") or None,
        "italic": "italic" in request.form,
        "labels": _by_species(run, "label") | axes,
        "colours": _by_species(run, "colour"),
    }
    chosen_look(look, run.species, axes)  # so that a slip is refused at once
    return look


def _asked(run: Run, task: str, labels: Mapping[str, str]) -> dict[str, Any]:
    given: dict[str, Any] = {
        name: forms.number(text, what.format(unit=""), whole=name in ("budget", "vessels"))
        for name, what in labels.items()
        if (text := request.form.get(name, "").strip())
    }
    if task == "plan" and "budget" not in given:
        raise FitcompError("Say how many counts you can make.")
    if inoculum := _by_species(run, "inoculum"):
        given["inoculum"] = {k: forms.number(x, f"Inoculum of {k}") for k, x in inoculum.items()}
    return run.kind.completed(given)


@pages.post("/<any(outcome, plan, paper):task>")
def further(number: int, task: str) -> Response:
    run = _run(number)
    workspace().refuse_if_busy()
    run.typed[task] = request.form.to_dict()
    run.forget(task)
    labels = {"outcome": run.kind.conditions, "plan": _LIMITS}.get(task, {})
    given = _look(run) if task == "paper" else _asked(run, task, labels)
    workspace().start(task, run, given, labels | _EACH_SPECIES, request.form.get("group", ""))
    return go("fitting.waiting")
