"""`fitcomp.read`: open the sources, guess a Layout unless one is given, and apply it."""

import io
import os
import sys
from collections.abc import Callable
from dataclasses import replace
from itertools import accumulate
from pathlib import Path
from typing import Any, Unpack

from fitcomp.data.experiment import Experiment
from fitcomp.errors import DataError, FitcompError
from fitcomp.keywords import flag_name, spelled_out
from fitcomp.reading.advice import Read, advised, in_layout_terms
from fitcomp.reading.applying.apply import Files, apply_layout
from fitcomp.reading.applying.selection import select_tidy
from fitcomp.reading.formats.sheet import MOST_BYTES, Sheet
from fitcomp.reading.formats.sources import open_sheets, source_name
from fitcomp.reading.guessing.honoured import check_honoured
from fitcomp.reading.guessing.propose import propose, with_plate_map
from fitcomp.reading.keywords import ReadingKeywords
from fitcomp.reading.layout.keys import Layout
from fitcomp.reading.layout.toml import Kind, parse_layout
from fitcomp.reading.options import (
    READ_OPTIONS,
    SOURCES,
    Options,
    as_flags,
    check_encoding,
    parse_options,
)
from fitcomp.reading.questions import Flag, Question

__all__ = ["READ_OPTIONS", "read"]

_SELECTING = ("where", "by")
_BESIDE_LAYOUT = (*_SELECTING, "confirm", "plate_map", "layout")
_LARGEST_LAYOUT = 2_000_000  # bytes


@spelled_out
def read(source: Any, *more: Any, **options: Unpack[ReadingKeywords]) -> Experiment:
    """Read lab counts, in the layout in which they were saved, as one experiment.

    Each source is a path (CSV, text, xlsx, xls, ods), "-" for standard input, an open file, a
    DataFrame, an Experiment, or a list of these.

    Whatever had to be assumed is in the result's `guesses`, and its `layout_text` is a layout file
    that reads the sources in the same way again. Where a file could be read in more ways than
    one, a DataError lists the options that would settle it.
    """
    given = {name: value for name, value in dict(options).items() if value is not None}
    flags = as_flags(given)
    files = {name: _rereadable(given[name]) for name in SOURCES if name in given}
    chosen = parse_options(flags, files)
    opened = Sources.of(source, *more)
    sources = opened.given
    if len(sources) == 1 and isinstance(sources[0], Experiment) and given.keys() <= {*_SELECTING}:
        return _grouped(_selected(sources[0], chosen), chosen)

    def by_layout(layout: Layout, sheets: Files) -> Experiment:
        return _grouped(apply_layout(_with_map(layout, sheets, chosen), sheets), chosen)

    if chosen.layout is not None:
        return read_by_layout(opened, chosen, list(given), Layout, by_layout)

    def attempt(flags: tuple[Flag, ...]) -> Experiment:
        own = parse_options(flags, files)
        sheets = opened.files(own.encoding)
        experiment = apply_layout(propose(sheets, own), sheets)
        return _grouped(check_honoured(experiment, own), own)

    paths = [(k, os.fsdecode(x)) for k, x in files.items() if isinstance(x, str | os.PathLike)]
    return advised(attempt, flags, sources, tuple(paths), lambda: opened.cells)


def _selected(experiment: Experiment, options: Options) -> Experiment:
    if not options.where:
        return experiment
    guesses = list(experiment.guesses)
    table = select_tidy(experiment.table, options.where, guesses)
    return replace(experiment, table=table, guesses=tuple(guesses), layout_text="", tally=())


def _grouped(experiment: Experiment, options: Options) -> Experiment:
    """Refuse now any `by` that would be refused when fitting."""
    if options.by:
        crossed, column = experiment.crossed(options.by)
        crossed.groups(column)
    return experiment


def read_by_layout(
    opened: "Sources",
    options: Options,
    given: list[str],
    kind: type[Kind],
    apply: Callable[[Kind, Files], Read],
) -> Read:
    if unheard := [flag_name(name) for name in given if name not in _BESIDE_LAYOUT]:
        raise FitcompError(
            f"{unheard[0]} cannot be used with --layout, which already says how to read the file. "
            "Edit the layout, or leave --layout out."
        )
    name = source_name(options.layout)
    layout: Kind = parse_layout(layout_file_text(_rereadable(options.layout), name), name, kind)
    check_encoding(layout.encoding, f"{name}, key 'encoding':")
    layout = replace(
        layout,
        where=(*layout.where, *map(str, options.where)),
        confirm=(*layout.confirm, *options.confirm),
    )
    try:
        return apply(layout, opened.files(layout.encoding))
    except Question as question:
        raise in_layout_terms(question, name) from None


def _with_map(layout: Layout, files: Files, options: Options) -> Layout:
    if options.plate_map is None:
        return layout
    if not layout.plate:
        raise FitcompError("--plate-map needs a [[plate]] in the layout, and this one has none.")
    return with_plate_map(layout, files, options)


def layout_file_text(source: Any, name: str) -> str:
    try:
        if hasattr(source, "read"):
            data = source.read(_LARGEST_LAYOUT + 1)
        else:
            with Path(source).expanduser().open("rb") as stream:
                data = stream.read(_LARGEST_LAYOUT + 1)
        if len(data) > _LARGEST_LAYOUT:
            raise DataError(f"{name} is far too large for a layout. Give the .toml file.")
        return data.decode("utf-16" if data.startswith((b"\xff\xfe", b"\xfe\xff")) else "utf-8-sig")
    except OSError as error:
        raise DataError(f"Cannot open {name}: {error.strerror}. Give a layout file.") from None
    except (UnicodeError, TypeError):
        raise DataError(f"{name} is not a layout in UTF-8 text. Save it again as that.") from None


class _Kept:
    """A stream's content, which can be read again after a question has been answered."""

    def __init__(self, stream: Any, name: str) -> None:
        self.name, data = name, stream.read(MOST_BYTES + 1)
        self._data = data.encode() if isinstance(data, str) else data

    def read(self, size: int) -> bytes:
        return io.BytesIO(self._data).read(size)


def _rereadable(source: Any) -> Any:
    if isinstance(source, str) and source == "-":
        return _Kept(getattr(sys.stdin, "buffer", sys.stdin), source_name(source))
    return _Kept(source, source_name(source)) if hasattr(source, "read") else source


class Sources:
    """Opens the sources once for each encoding that is tried."""

    def __init__(self, source: Any, *more: Any) -> None:
        self.given = [*source, *more] if isinstance(source, list | tuple) else [source, *more]
        if not self.given:
            raise DataError("There is nothing to read. Give a file or a DataFrame.")
        self.kept = [_rereadable(source) for source in self.given]
        self._opened: dict[str | None, Files] = {}
        self.cells = 0

    @classmethod
    def of(cls, source: Any, *more: Any) -> "Sources":
        """Sources that are already open are not opened again."""
        return source if isinstance(source, cls) and not more else cls(source, *more)

    def files(self, encoding: str | None) -> Files:
        if encoding not in self._opened:
            self._opened[encoding] = self._open(encoding)
        found = self._opened[encoding]
        self.cells = sum(sheet.cells.size for sheet in found.sheets)
        return Files(found.sheets, {name: list(notes) for name, notes in found.notes.items()})

    def _open(self, encoding: str | None) -> Files:
        sheets: list[Sheet] = []
        notes: dict[str, list[str]] = {}
        paths = set()
        for source in self.kept:
            own: list[str] = []
            if isinstance(source, Experiment):
                own += source.guesses
                source = source.to_frame()
            name = source_name(source)
            if isinstance(source, str | os.PathLike):
                if (path := os.path.realpath(Path(source))) in paths:
                    raise DataError(f"{name} is given twice, which would count its readings twice.")
                paths.add(path)
            name = f"{name} {len(notes) + 1}" if name in notes else name
            notes[name] = own
            sheets += [replace(x, file=name) for x in open_sheets(source, encoding, own)]
        starts = accumulate((sheet.cells.size for sheet in sheets), initial=0)
        return Files(
            [replace(x, first_cell=k) for x, k in zip(sheets, starts, strict=False)], notes
        )
