"""From the draws of a fit to everything that is shown of it."""

from dataclasses import replace
from itertools import combinations

import pandas as pd

from fitcomp.data.experiment import VESSEL, Experiment, group_codes, memberships
from fitcomp.data.schedule import column
from fitcomp.errors import FitcompError
from fitcomp.inference.density.problem import VARIATION, Problem
from fitcomp.inference.result import Result
from fitcomp.inference.settings import Settings
from fitcomp.models.demography import DEMOGRAPHIC
from fitcomp.observation.noise import FAMILIES
from fitcomp.observation.noise.base import Channel
from fitcomp.prediction.summaries.departures import fitted_departures, summarise_departures
from fitcomp.prediction.summaries.intervals import interval
from fitcomp.prediction.summaries.models import summarise_model
from fitcomp.prediction.summaries.sensitivity import Sensitivity, alternatives
from fitcomp.prediction.system import System
from fitcomp.records import as_saved, from_json
from fitcomp.workflows.fit import long_run_wording
from fitcomp.workflows.fit.consequence import graded, outcome_cautions
from fitcomp.workflows.fit.long_run import LongRun, long_run
from fitcomp.workflows.fit.methods import command, methods
from fitcomp.workflows.fit.summary import (
    DataUsed,
    Diagnostics,
    FitSummary,
    ModelName,
    NoiseChoice,
    ParameterEstimate,
    TableRead,
    Units,
    Variation,
    VariationSource,
)
from fitcomp.workflows.fit.verdict import qualified
from fitcomp.workflows.outcome.summary import Outcomes, summarise_outcomes


def never_together(experiment: Experiment) -> list[tuple[str, str]]:
    """Return the pairs of species that share no vessel."""
    table = experiment.table
    vessel = pd.Series(group_codes(*(table[key] for key in VESSEL)), table.index)
    read = vessel[table["abundance"].notna()].unique()
    mixtures = set(map(frozenset, memberships(table, vessel)[read]))
    pairs = combinations(experiment.species, 2)
    return [pair for pair in pairs if not any(each.issuperset(pair) for each in mixtures)]


def _outcomes(experiment: Experiment, settings: Settings, system: System) -> Outcomes:
    species, apart = experiment.species, never_together(experiment)
    if len(species) == 1:
        verdict = f"Only {species[0]} was grown, so there is no competition to judge."
        return Outcomes(verdict)
    try:
        return summarise_outcomes(
            system, species, level=settings.level, seed=settings.seed, unobserved=apart
        )
    except FitcompError as error:
        return Outcomes(f"No outcome is given. {error}")


def _within_reach(outcomes: Outcomes, found: LongRun, level: float, unit: str | None) -> Outcomes:
    """Withdraw the verdict on each pair whose long run is not shown. Its probabilities stay."""
    if found.determined:
        return outcomes
    said = {tuple(e.species): long_run_wording.pair_verdict(e, level, unit) for e in found.pairs}
    pairs = [
        replace(pair, outcome="undecided", verdict=said[key]) if key in said else pair
        for pair in outcomes.pairs
        for key in [tuple(pair.species)]
    ]
    if outcomes.community is None:
        return Outcomes(pairs[0].verdict, pairs)
    verdict = (
        f"{long_run_wording.opening(found, len(pairs))} The rest assumes that the fitted equations "
        f"would go on holding. {outcomes.verdict}"
    )
    return Outcomes(verdict, pairs, replace(outcomes.community, verdict=verdict))


def _parameters(
    experiment: Experiment, settings: Settings, result: Result, system: System
) -> list[dict[str, ParameterEstimate]]:
    """Return those of the model, of the variation and of the noise."""
    model = {p.name: p.unit for p in system.model.parameters(experiment.species)}
    variation = {p.name: p.unit for p in (*VARIATION, DEMOGRAPHIC)}
    departures = {p.name for p in fitted_departures(system) + system.factors}
    kinds = {p.kind: p.unit for p in FAMILIES[result.noise].priors(Channel("", 1, 1, 1, 1))}
    noise = {
        name: kinds.get(name.partition("[")[0], "")
        for name in result.draws
        if name not in model and name not in variation and name not in departures
    }
    time, abundance = experiment.time_unit or "time", experiment.abundance_unit or "abundance"

    def described(name: str, unit: str) -> ParameterEstimate:
        found = result.optimum.get(name) or vars(interval(result.draws[name], settings.level))
        unit = unit.format(time=time, abundance=abundance)
        return ParameterEstimate(**found, unit=unit, fixed=name in settings.fix)

    return [
        {name: described(name, unit) for name, unit in units.items() if name in result.draws}
        for units in (model, variation, noise)
    ]


def _data(experiment: Experiment, result: Result) -> DataUsed:
    table = experiment.table
    read = table[table["abundance"].notna()]
    return DataUsed(
        sources=list(experiment.sources),
        cultures=read["culture"].nunique(),
        vessels=len(read[VESSEL].drop_duplicates()),
        readings=len(read),
        zeros=(read["abundance"] <= 0).sum(),
        blanks=len(table) - len(read),
        first_time=read["time"].min(),
        last_time=read["time"].max(),
        has_dilutions=bool((column(table, "dilution") > 1).any()),
        layouts=[TableRead(each.source, each.shape, each.columns) for each in experiment.layouts],
        guesses=list(experiment.guesses),
        notes=list(result.notes),
    )


def summarise(problem: Problem, settings: Settings, result: Result, system: System) -> FitSummary:
    """`settings` are as the user gave them, which the problem's own may not be."""
    experiment = problem.experiment
    outcomes = _outcomes(experiment, settings, system)
    reach = None
    if outcomes.pairs:
        reach = long_run(problem, result, system)
        outcomes = _within_reach(outcomes, reach, settings.level, experiment.time_unit)
    sensitivity = Sensitivity(
        noise=alternatives(system, outcomes.pairs, result.rivals),
        prior=alternatives(system, outcomes.pairs, result.reweighted),
        faults=alternatives(system, outcomes.pairs, result.under_fault),
    )
    cautions = [*result.cautions, *outcome_cautions(outcomes.pairs, sensitivity, system.model)]
    withdrawn = [each.species for each in reach.pairs] if reach else []
    warnings = graded(cautions, outcomes.pairs, sensitivity, withdrawn)
    diagnostics = from_json(Diagnostics, result.diagnostics)
    verdict = qualified(
        outcomes.verdict,
        [each for each in warnings if not each.note],
        converged=diagnostics.converged,
        outcomes=[pair.outcome for pair in outcomes.pairs],
        modelled=reach is None or reach.determined or outcomes.community is not None,
    )
    of_model, of_variation, of_noise = _parameters(experiment, settings, result, system)
    summary = FitSummary(
        verdict=verdict,
        warnings=warnings,
        long_run=reach,
        species=list(experiment.species),
        model=ModelName(system.model.name, system.model.title),
        method=settings.method,
        level=settings.level,
        units=Units(experiment.time_unit, experiment.abundance_unit),
        protocol=system.protocol,
        supply=dict(zip(system.model.resources, system.supply, strict=True)),
        parameters=of_model,
        pairs=outcomes.pairs,
        community=outcomes.community,
        departures=summarise_departures(
            system, settings.level, experiment.time_unit, experiment.abundance_unit
        )
        or None,
        findings=summarise_model(system, level=settings.level),
        variation=Variation(
            modelled=bool(of_variation),
            replicated=problem.replicated,
            sources=[VariationSource(**row) for row in result.variation],
            parameters=of_variation,
        ),
        noise=NoiseChoice(
            result.noise, FAMILIES[result.noise].title, dict(result.evidence), of_noise
        ),
        sensitivity=sensitivity,
        priors=result.priors,
        diagnostics=diagnostics,
        data=_data(experiment, result),
        settings=settings,
        command=command(settings, "data.csv"),
    )
    summary = as_saved(summary)
    return replace(summary, methods=methods(summary).plain)
