"""All that the page remembers. It lives in the server, so a reload loses nothing."""

import shutil
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import Any

from fitcomp.app.draft import Draft
from fitcomp.app.forms import in_plain_words
from fitcomp.app.jobs import Job
from fitcomp.app.runs import RESULT, Run
from fitcomp.errors import FitcompError


@dataclass
class Work:
    """The task that is running, or that ran last."""

    task: str
    run: Run
    job: Job


class Workspace:
    def __init__(self, folder: Path) -> None:
        self._folder, self._numbers = folder, count(1)
        self.draft: Draft | None = None
        self.runs: dict[int, Run] = {}  # the finished ones
        self.work: Work | None = None
        self.notice = ""  # for the next page

    @property
    def busy(self) -> bool:
        return self.work is not None and self.work.job.running

    @property
    def latest(self) -> Run | None:
        return self.runs[max(self.runs)] if self.runs else None

    def take_notice(self) -> str:
        notice, self.notice = self.notice, ""
        return notice

    def analyse(self, draft: Draft, given: dict[str, Any]) -> None:
        self.refuse_if_busy()
        number = next(self._numbers)
        run = Run.prepare(number, self._folder / str(number), draft, given)
        self.start("analyse", run, {}, draft.reading.kind.asked)

    def start(
        self, task: str, run: Run, given: dict[str, Any], labels: Mapping[str, str], group: str = ""
    ) -> None:
        """`labels` are the form's words for the options, by which a failure names them."""
        self.refuse_if_busy()

        def ended(failure: str) -> None:
            self.notice = in_plain_words(failure, labels)
            if task == "analyse" and failure:
                shutil.rmtree(run.folder, ignore_errors=True)
            elif task == "analyse":
                self.runs = self.runs | {run.number: run}

        request = {"task": task, "given": given, "group": group, "result": RESULT}
        request |= {"function": run.function, "files": run.files, "options": run.options}
        self.work = Work(task, run, Job(run.folder, request, ended))

    def refuse_if_busy(self) -> None:
        if self.busy:
            raise FitcompError("Another calculation is still running. Wait for it, or cancel it.")

    def close(self) -> None:
        if self.work is not None:
            self.work.job.cancel()
