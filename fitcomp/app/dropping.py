"""Tell what the dropped files are, where they cannot all be counts over time."""

from collections.abc import Iterator

from fitcomp.app.draft import Choices, Draft
from fitcomp.app.uploads import Upload
from fitcomp.reading.preview import preview
from fitcomp.reading.read import Sources

_NEIGHBOURS = "fitcomp neighbours"  # the command to which the reader sends such a table


def dropped(files: list[Upload], layout: str | None) -> Draft:
    """If the files cannot be read as they stand, one may be a plate map, or all be neighbours."""
    plain = Draft(files, Choices(layout=layout))
    for own, choices in () if plain.reading.data else _other_ways(plain):
        if not (other := Draft(own, choices)).reading.problem:
            return other
    return plain


def _other_ways(plain: Draft) -> Iterator[tuple[list[Upload], Choices]]:
    files, layout = plain.files, plain.choices.layout
    if layout is not None or _NEIGHBOURS in plain.reading.problem:
        yield files, Choices("neighbours", layout=layout)
    if len(files) > 1:
        beside = [x for x in files if not _is_export(x)]
        if len(beside) == 1:
            exports = [x for x in files if x not in beside]
            yield exports, Choices(plate_map=beside[0], layout=layout)


def _is_export(file: Upload) -> bool:
    return any(sheet.wells for sheet in preview(Sources(file.open()), None, None, plates=False))
