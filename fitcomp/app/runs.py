"""One analysis, in a folder that holds all that is needed to repeat it."""

import io
import json
import re
import shutil
import zipfile
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

from fitcomp.app import forms
from fitcomp.app.draft import Draft
from fitcomp.app.kinds import Kind
from fitcomp.keywords import Option, flag_name
from fitcomp.phrases import command_line
from fitcomp.storage.fits import SUMMARY

DATA, LAYOUT, RESULT, PAPER = "data", "layout.toml", "result", "paper"
ANSWERS = ("outcome.txt", "plan.txt", "plan.csv")


@dataclass(eq=False)
class Run:
    number: int
    folder: Path
    kind: Kind
    shown: int  # the serial number of the reading that was analysed
    files: list[str]
    options: dict[str, Any]
    species: list[str]
    time_unit: str | None
    typed: dict[str, Mapping[str, str]] = field(default_factory=dict)  # by the form's task

    @classmethod
    def prepare(cls, number: int, folder: Path, draft: Draft, given: dict[str, Any]) -> "Run":
        reading = draft.reading
        (folder / DATA).mkdir(parents=True)
        for each in draft.files:
            (folder / DATA / each.name).write_bytes(each.data)
        (folder / LAYOUT).write_text(reading.data.layout_text, encoding="utf-8")
        by = reading.choices.values("by")
        given = reading.kind.completed({**given, **reading.kind.fixed})
        options = {"layout": LAYOUT} | ({"by": by} if by else {}) | given
        files = [f"{DATA}/{each.name}" for each in draft.files]
        species, unit = list(reading.data.species), getattr(reading.data, "time_unit", None)
        return cls(number, folder, reading.kind, reading.serial, files, options, species, unit)

    @property
    def function(self) -> str:
        return self.kind.function

    @property
    def name(self) -> str:
        return Path(self.files[0]).stem

    @cached_property
    def summary(self) -> dict[str, Any]:
        return json.loads((self.folder / RESULT / SUMMARY).read_text(encoding="utf-8"))

    @property
    def groups(self) -> list[str]:
        return (
            list(self.summary["groups"]) if self.function == "fit" and "by" in self.options else []
        )

    @property
    def report(self) -> str:
        """The body of the saved page, in which the user's text is already escaped."""
        page = (self.folder / RESULT / "report.html").read_text(encoding="utf-8")
        return page.partition("<main>")[2].rpartition("</main>")[0]

    def advised(self, among: Mapping[str, Option]) -> list[str]:
        """Return the flags of those of these options that the warnings name."""
        named = re.findall(r"--[a-z-]+", " ".join(x["message"] for x in self.summary["warnings"]))
        return [flag for flag in map(flag_name, among) if flag in named]

    @property
    def figures(self) -> list[str]:
        """The names of the figures for the paper, if they have been made."""
        path = self.folder / PAPER / "captions.txt"
        return re.findall(r"(?m)^([\w-]+): ", path.read_text("utf-8")) if path.exists() else []

    def answer(self, task: str) -> str:
        """Return the HTML that a further task left, if any."""
        path = self.folder / f"{task}.html"
        return path.read_text(encoding="utf-8") if path.exists() else ""

    def forget(self, task: str) -> None:
        """An answer must not stand under a question that has changed."""
        for path in self.folder.glob(f"{task}.*"):
            path.unlink()
        if task == PAPER:
            shutil.rmtree(self.folder / PAPER, ignore_errors=True)

    @property
    def command(self) -> str:
        given = forms.flags(self.options | {"out": "repeated"})
        return command_line(["fitcomp", self.function, *self.files, *given])

    @property
    def python(self) -> str:
        arguments = [repr(self.files), *(f"{k}={x!r}" for k, x in self.options.items())]
        call = "".join(f"    {each},\n" for each in arguments)
        return (
            f"import fitcomp\n\nresult = fitcomp.{self.function}(\n{call})\n"
            "print(result)\nresult.save('repeated')\n"
        )

    def archive(self, *parts: str) -> io.BytesIO:
        """Zip those parts that exist. With the result go the command and Python that repeat it."""
        content = io.BytesIO()
        with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
            for top in filter(Path.exists, (self.folder / part for part in parts)):
                for path in sorted(top.rglob("*")) if top.is_dir() else [top]:
                    archive.write(path, path.relative_to(self.folder))
            if RESULT in parts:
                archive.writestr("repeat.txt", self.command + "\n")
                archive.writestr("repeat.py", self.python)
        content.seek(0)
        return content
