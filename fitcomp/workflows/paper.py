"""What a paper needs of a result, in one folder: figures, tables and methods."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from itertools import takewhile
from pathlib import Path

import pandas as pd

from fitcomp.prediction.outcomes import OUTCOMES
from fitcomp.report import latex, safe
from fitcomp.report.blocks import Heading, Paragraph
from fitcomp.report.figures.look import Look, drawing
from fitcomp.report.html import Item
from fitcomp.report.pictures import Picture, save_pictures
from fitcomp.report.workbook import write_workbook
from fitcomp.storage.folder import PathLike, writing
from fitcomp.workflows.references import references

_KIND = "paper export"
_RARE = ("fixed", "unbounded", "washout")


def _write_paragraphs(paragraphs: Sequence[str], path: Path) -> None:
    safe.write_text("\n\n".join(paragraphs) + "\n", path)


def _telling(frame: pd.DataFrame) -> pd.DataFrame:
    """Leave out the columns that would only take up room on a page."""
    idle = [x for x in frame if frame[x].isna().all() or (x in _RARE and not frame[x].any())]
    return frame.drop(columns=idle)


def export(
    folder: PathLike,
    look: Look,
    page_items: Callable[[], Sequence[Item]],
    tables: Mapping[str, pd.DataFrame],
    methods: latex.Prose,
    *,
    overwrite: bool,
) -> Path:
    """Write the report's figures in this look, its verdict and warnings, tables and methods."""
    with (
        writing(folder, kind=_KIND, overwrite=overwrite) as staged,
        drawing(replace(look, for_print=True)),
    ):
        items = page_items()
        opening = takewhile(lambda item: not isinstance(item, Heading), items)
        said = [item.text for item in opening if isinstance(item, Paragraph)]
        _write_paragraphs(said, staged / "verdict.txt")

        pictures = [item for item in items if isinstance(item, Picture)]
        save_pictures(pictures, staged / "figures")
        captions = [f"{x.name}: {safe.terminal(x.caption)}" for x in pictures]
        _write_paragraphs(captions, staged / "captions.txt")

        write_workbook(tables, staged / "tables.xlsx")
        for name, frame in tables.items():
            chances = {x for x in frame if x in OUTCOMES or x.startswith("probability")}
            safe.write_text(
                latex.table(_telling(frame), chances), staged / "tables" / f"{name}.tex"
            )

        cited = ["References", *works] if (works := references(methods.plain)) else []
        _write_paragraphs([methods.plain, *cited], staged / "methods.txt")
        _write_paragraphs([methods.latex, *map(latex.escaped, cited)], staged / "methods.tex")
    return Path(folder)
