"""A plate's wells as a grid to click on, and the plate map that the clicks make."""

import csv
import io
import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass

from fitcomp.app.draft import Reading
from fitcomp.app.uploads import Upload
from fitcomp.data.experiment import label
from fitcomp.errors import FitcompError
from fitcomp.reading.layout.keys import Layout
from fitcomp.reading.layout.toml import parse_layout
from fitcomp.reading.options import Options
from fitcomp.reading.plates.maps import one_row_a_well, read_map

BLANK = "blank"
_CONTENT = "Strain"
_CLICKED = "clicked-map.csv"
_ACROSS = 10  # numbered wells in a row


@dataclass
class Plate:
    """`marks` gives each used well's content, under _CONTENT, and its treatments."""

    wells: list[str]
    marks: dict[str, dict[str, str]]

    @property
    def rows(self) -> list[tuple[str, list[str | None]]]:
        """Each row's name and its wells, with None for those that were not read."""
        places = [re.fullmatch(r"([A-Z]+)(\d+)", well) for well in self.wells]
        if not all(places):
            return [
                ("", [*self.wells[k : k + _ACROSS]]) for k in range(0, len(self.wells), _ACROSS)
            ]
        letters = sorted({x[1] for x in places if x}, key=lambda x: (len(x), x))
        numbers, read = sorted({int(x[2]) for x in places if x}), set(self.wells)
        return [
            (row, [well if (well := f"{row}{k}") in read else None for k in numbers])
            for row in letters
        ]

    def content(self, well: str) -> str:
        return ", ".join(self.marks.get(well, {}).values())

    @property
    def contents(self) -> list[str]:
        return sorted({self.content(well) for well in self.marks})

    def marked(self, wells: Iterable[str], content: str, treatment: str) -> Upload | None:
        """Return the map with these wells changed. With no content they become unused."""
        marks = dict(self.marks)
        for well in set(wells) & set(self.wells):
            marks[well] = {_CONTENT: content} | ({"Treatment": treatment} if treatment else {})
        used = [{"Well": x, **marks[x]} for x in self.wells if marks.get(x, {}).get(_CONTENT)]
        if not used:
            return None
        text = io.StringIO()
        writer = csv.DictWriter(text, list(dict.fromkeys(name for row in used for name in row)))
        writer.writeheader()
        writer.writerows(used)
        return Upload(_CLICKED, text.getvalue().encode("utf-8-sig"))


def plate_of(reading: Reading) -> Plate | None:
    """Return the plate as the clicks so far, or else the layout or the map, have marked it."""
    wells = list(dict.fromkeys(well for sheet in reading.sheets for well in sheet.wells))
    if not wells:
        return None
    marks: dict[str, dict[str, str]] = {}
    given = reading.choices.plate_map
    if given is not None and given.name == _CLICKED:
        for row in csv.DictReader(io.StringIO(given.data.decode("utf-8-sig"), newline="")):
            marks[row["Well"]] = {k: x for k, x in row.items() if x and k != "Well"}
    elif reading.experiment is not None:
        for plate in parse_layout(reading.data.layout_text, "the layout", Layout).plate:
            held = {**plate.wells, BLANK: plate.blank_wells}
            for name, values in {_CONTENT: held, **plate.treatments}.items():
                for value, own in values.items():
                    for well in own:
                        marks.setdefault(well, {})[name] = value
    elif given is not None:
        with suppress(FitcompError):
            sheet = reading.sources.files(None).sheets[0]
            listed, source = read_map(sheet, Options(plate_map=given.open()), [])
            listed = one_row_a_well(listed, source).rename(columns={"species": _CONTENT})
            for well, row in listed.set_index("well").iterrows():
                marks[str(well)] = {str(k): label(x) for k, x in row.items() if label(x)}
    return Plate(wells, marks)
