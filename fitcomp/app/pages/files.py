"""Step 1: drop files, or pick an example."""

from flask import Blueprint, abort, render_template, request
from werkzeug import Response

from fitcomp.app.draft import Choices, Draft
from fitcomp.app.dropping import dropped
from fitcomp.app.examples import EXAMPLES, example
from fitcomp.app.pages.common import go, workspace
from fitcomp.app.uploads import Upload, uploads
from fitcomp.errors import FitcompError
from fitcomp.reading.read import layout_file_text

pages = Blueprint("files", __name__)


def sent(field: str) -> list[Upload]:
    return uploads((x.filename, x.read()) for x in request.files.getlist(field) if x.filename)


@pages.get("/")
def choose() -> str:
    return render_template("files.html", step="files", examples=EXAMPLES)


@pages.post("/files")
def receive() -> Response:
    given = sent("files")
    if zipped := [each.name for each in given if each.name.casefold().endswith(".zip")]:
        raise FitcompError(
            f"Unzip {zipped[0]} first. If fitcomp made it, drop the files of its folder “data” "
            "here, together with layout.toml."
        )
    layouts = [each for each in given if each.name.casefold().endswith(".toml")]
    tables = [each for each in given if each not in layouts]
    if not tables or len(layouts) > 1:
        raise FitcompError("Choose your counts, with at most one layout (.toml) beside them.")
    layout = layout_file_text(layouts[0].open(), layouts[0].name) if layouts else None
    workspace().draft = dropped(tables, layout)
    return go("reading.show")


@pages.post("/example")
def pick() -> Response:
    if (name := request.form["name"]) not in EXAMPLES:
        abort(404)
    workspace().draft = Draft([example(name)], Choices(EXAMPLES[name].kind))
    return go("reading.show")
