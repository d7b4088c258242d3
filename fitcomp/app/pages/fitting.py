"""Step 3: state the protocol, start the fit, and wait for it or for any later task."""

from typing import Any

from flask import Blueprint, render_template, request
from werkzeug import Response

from fitcomp.app import forms
from fitcomp.app.kinds import KINDS
from fitcomp.app.pages.common import Missing, draft, go, workspace
from fitcomp.errors import FitcompError

pages = Blueprint("fitting", __name__)

# How the cultures were kept, and the keywords that belong to that alone.
_KEEPING = {"closed": (), "transfers": ("transfer_every", "dilution"), "flow": ("loss_rate",)}
_PAGES = {"analyse": "report", "outcome": "explore", "plan": "explore", "paper": "downloads"}


@pages.get("/protocol")
def protocol() -> str | Response:
    reading = draft().reading
    if not reading.settled:
        return go("reading.show")
    kind, experiment = reading.kind, reading.experiment
    others = {k: x for k, x in kind.options.items() if k not in (*kind.asked, *kind.fixed)}
    return render_template(
        "protocol.html",
        step="protocol",
        kinds=KINDS,
        reading=reading,
        typed=draft().protocol,
        keeping=_KEEPING if "loss_rate" in kind.asked else {},
        unit=f" ({experiment.time_unit})" if experiment and experiment.time_unit else "",
        others=others,
        unusual=any(map(draft().protocol.get, others)),
    )


@pages.post("/fit")
def start() -> Response:
    reading = draft().reading
    if not reading.settled:
        return go("reading.show")
    typed = draft().protocol = request.form.to_dict()
    if "keeping" in typed:
        wanted = _KEEPING.get(typed["keeping"], ())
        if missing := [name for name in wanted if not typed.get(name, "").strip()]:
            raise FitcompError(f"Fill in: {reading.kind.asked[missing[0]].format(unit='')}.")
        unwanted = {name for own in _KEEPING.values() for name in own} - set(wanted)
        typed = {name: text for name, text in typed.items() if name not in unwanted}
    workspace().analyse(draft(), forms.keywords(typed, reading.kind.options, reading.kind.asked))
    return go("fitting.waiting")


@pages.get("/working")
def waiting() -> str | Response:
    if (work := workspace().work) is None:
        raise Missing
    if work.job.running:
        return render_template("working.html", step="working", work=work)
    if work.run.number not in workspace().runs:
        return go("fitting.protocol")
    anchor = None if work.task == "analyse" or workspace().notice else work.task
    return go(f"results.{_PAGES[work.task]}", anchor, number=work.run.number)


@pages.get("/progress")
def progress() -> dict[str, Any]:
    if (work := workspace().work) is None:
        return {"running": False}
    return {"running": work.job.running, "stage": work.job.stage, "done": work.job.done}


@pages.post("/cancel")
def cancel() -> Response:
    workspace().close()
    return go("fitting.waiting")
