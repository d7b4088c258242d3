"""What a fit holds. Its figures and its report are drawn from this, and `Fit` adds the rest."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from fitcomp.data.experiment import VESSEL, Experiment
from fitcomp.data.schedule import Vessel, schedule, usual_protocol
from fitcomp.inference.density.problem import Problem, build_model, build_problem
from fitcomp.inference.result import Result
from fitcomp.inference.settings import Settings
from fitcomp.models.base import Model
from fitcomp.prediction.system import System
from fitcomp.records import to_json
from fitcomp.workflows.fit.summarise import summarise
from fitcomp.workflows.fit.summary import FitSummary
from fitcomp.workflows.fit.tables import tables
from fitcomp.workflows.own_courses import own_courses


def _system(model: Model, vessels: list[Vessel], settings: Settings, draws: pd.DataFrame) -> System:
    given = settings.supply
    protocol = usual_protocol(vessels, settings.protocol)
    if model.stepper.discrete and (every := protocol.transfer_every or 1) % 1:
        # Uneven transfers average out to part of a generation. Spread their loss over each one.
        factor = (protocol.dilution or 1) ** (1 / every)
        protocol = replace(protocol, transfer_every=1.0, dilution=factor)
    if not model.resources:
        return System(model, draws, protocol)
    usual = np.median([vessel.supply for vessel in vessels], axis=0)
    if not isinstance(given, Mapping):
        given = {model.resources[0]: given} if given and len(usual) == 1 else {}
    supply = (given.get(name, value) for name, value in zip(model.resources, usual, strict=True))
    return System(model, draws, protocol, tuple(map(float, supply)))


@dataclass(frozen=True, eq=False, repr=False)
class FitRecord:
    experiment: Experiment
    settings: Settings
    _result: Result
    _summary: FitSummary

    @classmethod
    def from_result(
        cls,
        experiment: Experiment,
        settings: Settings,
        result: Result,
        problem: Problem | None = None,
    ) -> Self:
        """Give the `problem` that was fitted, if it is at hand, to save building it again."""
        problem = problem or build_problem(experiment, settings)
        system = _system(problem.model, problem.vessels, settings, result.draws)
        # These repeat the fit's own draws, and in full would be most of its saved folder.
        fewer = {
            k: replace(system, draws=v).thinned(2000).draws for k, v in result.reweighted.items()
        }
        result = replace(result, reweighted=fewer)
        return cls(experiment, settings, result, summarise(problem, settings, result, system))

    @property
    def verdict(self) -> str:
        return self._summary.verdict

    @property
    def draws(self) -> pd.DataFrame:
        """A column for each parameter, such as "alpha[A,B]", and a row for each draw."""
        return self._result.draws.copy()

    @property
    def residuals(self) -> pd.DataFrame:
        """Each scored reading, with what was `expected` and its standardised `residual`."""
        return self._result.residuals.copy()

    @property
    def noise(self) -> str:
        """The name of the noise family that was used."""
        return self._result.noise

    @property
    def parameters(self) -> pd.DataFrame:
        """The model's parameters by name, with their intervals and units."""
        return self.tables["parameters"].set_index("parameter")

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """Parameters, outcomes, metrics and so on. `save` writes these, and the courses."""
        return tables(self._summary)

    @cached_property
    def system(self) -> System:
        """The model and its draws, under the fit's protocol and supply."""
        settings, model = self.settings, build_model(self.experiment, self.settings)
        table = self.experiment.table
        vessels = schedule(table, settings.protocol, model.resources, settings.supply)
        return _system(model, vessels, settings, self._result.draws)

    @cached_property
    def _problem(self) -> Problem:
        return build_problem(self.experiment, self.settings)

    @cached_property
    def _all_courses(self) -> pd.DataFrame:
        return own_courses(self)

    def _courses(self, vessels: Collection[tuple[str, str]] | None = None) -> pd.DataFrame:
        """Return `own_courses`. Those of all the vessels are worked out only once."""
        if vessels is None or len(vessels) == len(self._problem.vessels):
            return self._all_courses
        if "_all_courses" not in vars(self):
            return own_courses(self, vessels)
        whole = self._all_courses
        return whole[pd.MultiIndex.from_frame(whole[VESSEL]).isin(vessels)]

    def to_dict(self) -> dict[str, Any]:
        """Return what `fitcomp fit --json` prints."""
        return to_json(self._summary)
