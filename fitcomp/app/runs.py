"""One analysis, in a folder that holds all that is needed to repeat it."""

import io
import json
import shutil
import zipfile
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

from fitcomp.app import forms
from fitcomp.app.draft import Draft
from fitcomp.phrases import command_line
from fitcomp.storage.fits import SUMMARY

DATA, LAYOUT, RESULT, PAPER = "data", "layout.toml", "result", "paper"


@dataclass(eq=False)
class Run:
    number: int
    folder: Path
    function: str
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
        options = {"layout": LAYOUT} | ({"by": by} if by else {}) | given | {**reading.kind.fixed}
        files = [f"{DATA}/{each.name}" for each in draft.files]
        species, unit = list(reading.data.species), getattr(reading.data, "time_unit", None)
        return cls(number, folder, reading.kind.function, files, options, species, unit)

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

    def answer(self, task: str) -> str:
        """Return the HTML that a further task left, if any."""
        path = self.folder / f"{task}.html"
        return path.read_text(encoding="utf-8") if path.exists() else ""

    def forget(self, task: str) -> None:
        """An answer must not stand under a question that has changed."""
        (self.folder / f"{task}.html").unlink(missing_ok=True)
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
        """Zip some of the folder. Beside the result go the command and Python that repeat it."""
        content = io.BytesIO()
        with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
            for top in (self.folder / part for part in parts):
                for path in sorted(top.rglob("*")) if top.is_dir() else [top]:
                    archive.write(path, path.relative_to(self.folder))
            if RESULT in parts:
                archive.writestr("repeat.txt", self.command + "\n")
                archive.writestr("repeat.py", self.python)
        content.seek(0)
        return content
