"""The flags that say how to read a file, for every command that takes one."""

from typing import Annotated

import typer

from fitcomp.cli import options
from fitcomp.cli.bundles import Command, with_bundle
from fitcomp.errors import FitcompError

Files = Annotated[
    list[str],
    typer.Argument(metavar="FILE...", help="CSV, text, xlsx, xls or ods; - is standard input."),
]

# name: (metavar, may be repeated, help). The names are those of `fitcomp.read`.
_FLAGS = {
    "time": ("COL", False, "The column of times, or two that add up: Day+Hour."),
    "abundance": ("COL", True, "The column of readings. Repeat it for a column per species."),
    "species": ("COL|NAME", False, "The column of species, or the one species of a file."),
    "culture": ("COL", True, "The column that names the culture. Several are joined."),
    "replicate": ("COL", True, "The column that tells a culture's vessels apart."),
    "where": ("COL=VALUE", True, "Keep only these rows. COL!=VALUE leaves rows out."),
    "by": ("COL", False, "The column that separates groups, such as treatments."),
    "ignore": ("COL", True, "Leave out this column, pooling whatever it separates."),
    "columns": ("species|vessels", False, "What the columns of a wide table are."),
    "grown": ("alone|together", False, "How the species grew, where no column says so."),
    "vessels": ("same|separate", False, "What equal labels in several files or sheets are."),
    "repeats": ("mean|replicates", False, "What several readings of one vessel and time are."),
    "measure": ("KIND", False, "What was read: abundance, fraction, total or resource."),
    "added": ("SPECIES=TIME", True, "When a species was added to the mixtures."),
    "rename": (
        "OLD=NEW",
        True,
        "Rename a species or culture (to A+B: a total). Or Dilution=plating|transfer.",
    ),
    "zeros": ("absent|counted", False, "What a species is in a vessel where it is always 0."),
    "missing": ("TEXT", True, "Text that means not counted, such as TNTC."),
    "sheet": ("NAME", True, "Read only this sheet of a workbook."),
    "encoding": ("NAME", False, "The text's encoding, such as cp1252."),
    "decimal": ("point|comma", False, "The decimal mark."),
    "dates": ("dmy|mdy|ymd", False, "The order of day, month and year."),
    "time_unit": ("UNIT", False, "The unit of time. Times in a known unit are converted to it."),
    "plate_map": ("FILE", False, "What each well of a plate held, as a list or a grid."),
    "channel": ("NAME", False, "The plate reader's channel to read."),
    "blank": ("NAME|NUMBER|none", False, "The map's name for blank wells, or what to subtract."),
}


def _flag(name: str) -> str:
    return f"--{name.replace('_', '-')}"


def _parsed(name: str, values: list[str]) -> str | list[str]:
    if _FLAGS[name][1]:
        return values
    if len(set(values)) > 1:
        raise FitcompError(f"{_flag(name)} is given twice. Keep one.")
    return values[0]


def with_reading(command: Command) -> Command:
    """Give a command the reading flags as its parameter `reading`, for `read(files, **reading)`."""
    flags = {
        name: Annotated[list[str] | None, options.flag(_flag(name), metavar, text)]
        for name, (metavar, _, text) in _FLAGS.items()
    }
    return with_bundle(command, "reading", flags, _parsed)
