"""Read a neighbourhood experiment: guess a layout unless one is given, and apply it."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from fitcomp.data import words
from fitcomp.data.neighbourhoods import Neighbourhoods
from fitcomp.errors import FitcompError
from fitcomp.keywords import declared
from fitcomp.reading.advice import Reader, advised
from fitcomp.reading.applying.apply import Files
from fitcomp.reading.audit.tally import Ledger
from fitcomp.reading.neighbours.apply import apply_layout, selected
from fitcomp.reading.neighbours.guess import Guesser
from fitcomp.reading.neighbours.keywords import NeighbourReadingKeywords
from fitcomp.reading.neighbours.layout import NeighbourLayout
from fitcomp.reading.neighbours.tables import places
from fitcomp.reading.options import DECLARED, as_flags, parse_options
from fitcomp.reading.questions import Flag, Question, answer
from fitcomp.reading.read import Sources, read_by_layout

_READER = Reader("neighbours", "neighbours", declared(NeighbourReadingKeywords))


def read_neighbourhoods(source: Any, given: Mapping[str, Any]) -> Neighbourhoods:
    opened, flags = Sources.of(source), as_flags(given, _READER.options)

    def attempt(flags: tuple[Flag, ...]) -> Neighbourhoods:
        asked: dict[str, list[str]] = {}
        for name, text in flags:
            asked.setdefault(name, []).append(text)
        options = parse_options([x for x in flags if x[0] in DECLARED], {})
        files = opened.files(options.encoding)
        shared: dict[str, Any] = {
            name: getattr(options, name)
            for name in ("encoding", "decimal", "missing", "rename", "confirm", "empty")
        }
        layout = NeighbourLayout(
            where=tuple(map(str, options.where)), table=places(files, options), **shared
        )
        # Every row is seen, so that --where cannot hide what a column is.
        table = selected(files, replace(layout, where=()), Ledger())
        notes = next(iter(files.notes.values()))
        layout = Guesser(table, options, asked, notes).layout(layout)
        return _with_per(layout, files, asked.get("per", [""])[-1])

    if "layout" not in given:
        return advised(attempt, flags, opened.given, (), lambda: opened.cells, _READER)
    options = parse_options([x for x in flags if x[0] in DECLARED], {"layout": given["layout"]})
    return read_by_layout(opened, options, list(given), NeighbourLayout, apply_layout)


def _with_per(layout: NeighbourLayout, files: Files, per: Any) -> Neighbourhoods:
    """Densities that always include the focal species may count the parents of its offspring."""
    if per not in ("", "individual", "vessel"):
        raise FitcompError(f"--per takes individual or vessel, not {per!r}.")
    data = apply_layout(replace(layout, per=per or "individual"), files)
    founders = replace(data, per="vessel").founders
    each = all(words.mentions(x, frozenset(["per", "capita"])) for x in layout.offspring)
    if per or each or not (founders > 0).all():
        return data
    answers = [
        answer("they are the total of all the founders in the vessel", per="vessel"),
        answer("they are those of one individual, or the mean for each", per="individual"),
    ]
    few = founders <= np.median(founders)
    falls = not few.all() and data.offspring[~few].mean() < 0.7 * data.offspring[few].mean()
    raise Question(
        f"{data.layouts[0].source}: the focal species' own density is never 0, so it is unclear "
        "whose the offspring are.",
        *answers[:: -1 if falls else 1],
    )
