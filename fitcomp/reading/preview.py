"""The top of each sheet, with what became of each cell, for showing to the user."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from fitcomp.data.experiment import Experiment, label
from fitcomp.data.neighbourhoods import Neighbourhoods
from fitcomp.errors import FitcompError
from fitcomp.reading.applying import apply
from fitcomp.reading.applying.cutting import cut, named_sheets
from fitcomp.reading.audit.tally import OUTSIDE, Ledger
from fitcomp.reading.formats.sheet import Sheet, letters
from fitcomp.reading.guessing.finding import find_tables
from fitcomp.reading.layout.keys import Layout, TableLayout
from fitcomp.reading.layout.toml import parse_layout
from fitcomp.reading.neighbours import apply as neighbours
from fitcomp.reading.neighbours.layout import NeighbourLayout
from fitcomp.reading.plates.exports import find_blocks
from fitcomp.reading.read import Sources

_ROWS, _COLUMNS, _SHEETS = 150, 60, 60
_OPTIONS = {"neighbours": "neighbour"}  # the roles whose reading option has another name


class Cell(NamedTuple):
    text: str
    use: str  # reading, merged, time, header, label, unused, or nothing if it is not known
    reason: str


class Column(NamedTuple):
    letter: str
    name: str  # by which an option knows it; nothing if it is in no table
    role: str


@dataclass(frozen=True)
class SheetView:
    name: str
    columns: list[Column]
    rows: list[tuple[int, list[Cell]]]
    cut_short: bool
    wells: list[str]  # if it is a plate reader's export

    @property
    def is_read(self) -> bool:
        return bool(self.wells) or any(x.use == "reading" for _, row in self.rows for x in row)


def preview(
    sources: Sources,
    data: Experiment | Neighbourhoods | None,
    encoding: str | None,
    *,
    plates: bool,
) -> list[SheetView]:
    """`data` is what the sources were read as, if they were. `plates` says to expect wells."""
    layout: Any = None
    if data is not None:
        kind = Layout if isinstance(data, Experiment) else NeighbourLayout
        layout = parse_layout(data.layout_text, "the layout", kind)
    try:
        files = sources.files(layout.encoding if layout else encoding)
    except FitcompError:
        return []
    places: dict[int, list[TableLayout]] = {sheet.first_cell: [] for sheet in files.sheets}
    roles: dict[str, str] = {}
    if data is not None:
        (apply if isinstance(data, Experiment) else neighbours).apply_layout(layout, files)
        roles = {
            x: role for own in data.layouts for role, each in own.columns.items() for x in each
        }
        for place in layout.table:
            roles |= dict.fromkeys(place.ignore, "ignore") | dict.fromkeys(place.treatments, "by")
            for sheets in files.of(place.file, "table"):
                for sheet in named_sheets(sheets, place):
                    places[sheet.first_cell].append(place)
    plates = plates or bool(getattr(layout, "plate", ()))
    views = []
    for sheet in files.sheets[:_SHEETS]:
        wells, names = _wells(sheet, plates), {}
        with suppress(FitcompError):
            unread = data is None and not wells
            found = find_tables(sheet, None, [], alone=True) if unread else places[sheet.first_cell]
            names = _names(sheet, found)
        views.append(_view(sheet, files.ledger if data else None, names, roles, wells))
    return views


def _wells(sheet: Sheet, expected: bool) -> list[str]:
    with suppress(FitcompError):
        return list(
            dict.fromkeys(x for own in find_blocks(sheet, expected=expected) for x in own.wells)
        )
    return []


def _names(sheet: Sheet, places: Sequence[TableLayout]) -> dict[int, str]:
    """Return the names of the tables' columns, by their position in the sheet."""
    names: dict[int, str] = {}
    for table in (cut([sheet], place, Ledger(), []) for place in places):
        for k, origin in enumerate(table.head):
            if origin >= 0 and table.name(k) not in names.values():
                names.setdefault((origin - sheet.first_cell) % sheet.cells.shape[1], table.name(k))
    return names


def _view(
    sheet: Sheet,
    ledger: Ledger | None,
    names: dict[int, str],
    roles: dict[str, str],
    wells: list[str],
) -> SheetView:
    shown = sheet.cells[:_ROWS, :_COLUMNS]
    rows, columns = map(range, shown.shape)
    origins = sheet.origins(rows, columns)

    def cell(value: object, origin: np.integer) -> Cell:
        if ledger is None or value == "":
            return Cell(label(value), "", "")
        fate, reason = ledger.of(int(origin))
        if reason == OUTSIDE and not sheet.numeric.flat[origin - sheet.first_cell]:
            return Cell(label(value), "", "")  # only numbers are accounted for
        return Cell(label(value), _use(fate, reason), f"{fate}: {reason}")

    own = [roles.get(names.get(k, ""), "") for k in columns]
    return SheetView(
        sheet.where,
        [
            Column(letters(k + sheet.left), names.get(k, ""), _OPTIONS.get(x, x))
            for k, x in enumerate(own)
        ],
        [(int(sheet.row_numbers[k]), list(map(cell, shown[k], origins[k]))) for k in rows],
        shown.shape != sheet.cells.shape,
        wells,
    )


def _use(fate: str, reason: str) -> str:
    if fate != "read":
        return "merged" if fate == "merged" else "unused"
    if reason.startswith("as labels") or "dilution" in reason:
        return "label"
    return {"as times": "time", "as headers": "header"}.get(reason, "reading")
