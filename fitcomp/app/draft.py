"""The dropped files, the choices made about them so far, and what those choices read."""

import io
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import count
from typing import Any

from fitcomp.app.kinds import KINDS, Kind
from fitcomp.app.uploads import Upload
from fitcomp.data.experiment import VESSEL, Experiment, label
from fitcomp.data.generations import in_generations
from fitcomp.errors import FitcompError
from fitcomp.reading.preview import SheetView, preview
from fitcomp.reading.questions import Flag, OpenQuestions, Question, answer
from fitcomp.reading.read import Sources

_SINGLE = ("time", "species", "focal", "competitor", "density")
_SERIAL = count(1)
_ADDED = ("by", "ignore")  # the others name all their columns, or none


@dataclass(frozen=True)
class Choices:
    """`flags` are reading options, each a shorthand for part of the layout."""

    kind: str = "counts"
    flags: tuple[Flag, ...] = ()
    plate_map: Upload | None = None
    layout: str | None = None  # one that the user gave or edited, so that nothing is guessed

    def values(self, name: str) -> list[str]:
        return [value for own, value in self.flags if own == name]

    def with_map(self, plate_map: Upload | None) -> "Choices":
        """A plate map names the species, in place of any that was given for all wells."""
        flags = tuple(x for x in self.flags if x[0] != "species")
        return replace(self, plate_map=plate_map, flags=flags)

    def with_roles(self, shown: Mapping[str, str], chosen: Mapping[str, str]) -> "Choices":
        """Turn the columns whose roles were changed into options."""
        changed = {column: role for column, role in chosen.items() if role != shown.get(column)}
        roles, named = set(changed.values()) - {"", *_ADDED}, KINDS[self.kind].roles
        flags = [
            (name, value)
            for name, value in self.flags
            if name not in roles
            and not (name in named and changed.keys() & {value, *value.split("+")})
        ]
        flags += [(role, column) for column, role in changed.items() if role in _ADDED]
        for role in sorted(roles):
            among = changed if role in _SINGLE else chosen
            columns = [column for column, own in among.items() if own == role]
            if len(columns) > 1 and role in _SINGLE and role != "time":
                raise FitcompError(f"Only one column can be the {named[role]}. Choose one.")
            flags += [(role, "+".join(columns))] if role == "time" else [(role, x) for x in columns]
        return replace(self, flags=tuple(flags))


class Reading:
    """What the files give under some choices: `data`, or else `questions` or a `problem`."""

    def __init__(self, sources: Sources, choices: Choices) -> None:
        self.sources, self.choices, self.kind = sources, choices, KINDS[choices.kind]
        self.serial = next(_SERIAL)  # by which a form says what its page showed
        self.data: Any = None
        self.questions: tuple[Question, ...] = ()
        self.problem = ""
        try:
            self.data = self.kind.read(sources, _keywords(choices, self.kind))
            self.questions = self._about_pooling()
        except OpenQuestions as asked:
            # What is asked about a plate's channels depends on what its wells held.
            about_wells = tuple(x for x in asked.questions if _asks_for(x, "plate_map"))
            self.questions = about_wells or asked.questions
        except FitcompError as error:
            self.problem = str(error)

    @property
    def settled(self) -> bool:
        return self.data is not None and not self.questions

    @property
    def experiment(self) -> Experiment | None:
        return self.data if isinstance(self.data, Experiment) else None

    @property
    def other_kinds(self) -> tuple[str, tuple[str, ...]] | None:
        """Why these may not be counts over time, and the kinds that they may be."""
        if self.choices.kind != "counts":
            return None
        experiment = self.experiment
        if experiment is None:
            twice = any(_asks_for(each, "duration") for each in self.questions)
        else:
            twice = experiment.table.groupby(VESSEL)["time"].nunique().max() == 2
        if twice:
            return "Each vessel was counted only at the start and the end.", ("fitness",)
        if experiment is not None and in_generations(experiment):
            return "Your times are generations.", ("ricker", "beverton-holt")
        return None

    @cached_property
    def sheets(self) -> list[SheetView]:
        encoding = next(iter(self.choices.values("encoding")), None)
        return preview(self.sources, self.data, encoding, plates=self.choices.plate_map is not None)

    def _about_pooling(self) -> tuple[Question, ...]:
        if self.experiment is None or self.kind.function != "fit":
            return ()
        questions = []
        by = {name.casefold() for name in self.choices.values("by")}
        for name in (x for x in self.experiment.treatments if x.casefold() not in by):
            levels = [label(x) for x in self.experiment.table[name].dropna().unique()[:6]]
            answers = [answer("it is a treatment: fit each value, and compare them", by=name)]
            answers += [answer(f"only {x} is wanted", where=f"{name}={x}") for x in levels]
            if self.choices.layout is None:
                answers.append(answer("it makes no difference: pool the vessels", ignore=name))
            text = f"Vessels with the same species differ in column {name!r}."
            questions.append(Question(text, *answers))
        return tuple(questions)


def _asks_for(question: Question, option: str) -> bool:
    return any(name == option for each in question.answers for name, _ in each.flags)


def _keywords(choices: Choices, kind: Kind) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for name, value in choices.flags:
        found[name] = choices.values(name) if kind.reading[name].form == "texts" else value
    if choices.plate_map is not None:
        found["plate_map"] = choices.plate_map.open()
    if choices.layout is not None:
        found["layout"] = io.StringIO(choices.layout)
        found["layout"].name = "layout.toml"
    return found


class Draft:
    """The files are opened once for all the changes, each of which can be undone."""

    def __init__(self, files: list[Upload], choices: Choices) -> None:
        self.files, self.earlier = files, list[Choices]()
        self.reading = Reading(Sources([each.open() for each in files]), choices)
        self.protocol: dict[str, str] = {}  # what was last typed on the protocol's page

    @property
    def choices(self) -> Choices:
        return self.reading.choices

    def change(self, choices: Choices) -> None:
        if choices != self.choices:
            before, self.reading = self.choices, Reading(self.reading.sources, choices)
            self.earlier.append(before)

    def change_kind(self, kind: str) -> None:
        """Keep the choices that mean the same for the new kind."""
        if KINDS[kind].reading.keys() == self.reading.kind.reading.keys():
            self.change(replace(self.choices, kind=kind))
        else:
            self.change(Choices(kind))

    def undo(self) -> None:
        if self.earlier:
            self.reading = Reading(self.reading.sources, self.earlier.pop())
