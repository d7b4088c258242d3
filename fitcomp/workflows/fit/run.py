"""From a table to a Fit."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from fitcomp.data.experiment import Experiment
from fitcomp.errors import DataError
from fitcomp.inference.density.problem import build_problem
from fitcomp.inference.infer import infer_from
from fitcomp.inference.keywords import SettingKeywords
from fitcomp.inference.settings import Settings
from fitcomp.keywords import split_options
from fitcomp.phrases import argument
from fitcomp.reading.keywords import ReadingKeywords
from fitcomp.reading.read import read
from fitcomp.records import to_json
from fitcomp.workflows.fit.result import Fit
from fitcomp.workflows.progress import progress_bar


def prepare(source: Any, options: Mapping[str, Any]) -> tuple[Experiment, Settings]:
    """Split keywords into those of `read` and those of a fit. None stands for the default."""
    chosen, reading = split_options(options, SettingKeywords, ReadingKeywords)
    settings = Settings(**{name: to_json(value, finite=False) for name, value in chosen.items()})
    return read(source, **reading), settings


def refuse_pooling(experiment: Experiment) -> None:
    for column in experiment.treatments:
        value, name = experiment.table[column].dropna().iloc[0], argument(column)
        others = [f"--by {argument(each)}" for each in experiment.treatments if each != column]
        also = f" They differ in other columns too, so also add {' '.join(others)}." * bool(others)
        raise DataError(
            f"{', '.join(experiment.sources)}: vessels with the same species differ in column "
            f"{column!r}, and one fit would pool them. Fit each value with --by {name}, choose "
            f"one with --where {argument(f'{column}={value}')}, or pool them with "
            f"--ignore {name}.{also}"
        )


def fit_whole(
    experiment: Experiment, settings: Settings, *, progress: bool, checkpoint: Path | None
) -> Fit:
    refuse_pooling(experiment)
    with progress_bar(progress) as report:
        problem = build_problem(experiment, settings)
        result = infer_from(problem, report, checkpoint)
        report("Working out the outcomes", 0.0)
        return Fit.from_result(experiment, settings, result, problem)
