"""Checks of what the experiment's design could and could not determine."""

import math

import numpy as np
import pandas as pd
from scipy.special import bdtrc

from fitcomp.data.experiment import at_start
from fitcomp.data.schedule import column
from fitcomp.errors import Caution
from fitcomp.inference.checks.generations import swinging
from fitcomp.inference.checks.long_run import dies_alone
from fitcomp.inference.checks.open_ended import open_ended
from fitcomp.inference.density.posterior import Posterior
from fitcomp.inference.density.problem import Problem
from fitcomp.inference.density.scales import Point, still_growing
from fitcomp.inference.samplers.modes import Mode
from fitcomp.phrases import listed

_BARELY_MOVED = 0.7  # posterior SD over prior SD: the data weigh no more than the prior
_LEAST_CHANGE = 0.25  # in log abundance
_CHANCE_OF_PILE = 1e-3

NO_OPTIMUM = Caution(
    "not_converged",
    "The search for the best fit did not settle, so do not rely on these numbers. Fix what the "
    "data leave open (--fix), or use --method mcmc.",
)


def design_cautions(problem: Problem) -> list[Caution]:
    readings, cautions = problem.readings, []
    kinds = set(readings.measure[~np.isnan(readings.value)])
    if problem.varies and not problem.replicated:
        cautions.append(
            Caution(
                "no_replicates",
                "No culture is replicated, so the data cannot show how much vessels differ. The "
                "prior carries that uncertainty (about 10% in r and K), which widens the "
                "intervals. Three vessels of each culture would measure it.",
            )
        )
    if "fraction" in kinds and not kinds & {"abundance", "total"}:
        cautions.append(
            Caution(
                "relative_only",
                "Every reading is a fraction. Fractions show differences in growth and how they "
                "depend on frequency, but not the total: the scale of K, each r by itself and any "
                "crowding that the species share come from the prior. Add totals, such as OD.",
            )
        )
    changes = [
        abs(
            np.mean([p.log_abundance + p.log_lost for p in points[len(points) // 2 :]])
            - points[0].log_abundance
        )
        for course in problem.courses
        for points in course.values()
        if len(points) > 1
    ]
    if changes and np.quantile(changes, 0.9) < _LEAST_CHANGE:
        cautions.append(
            Caution(
                "no_growth",
                "Hardly any culture grew or declined. Cultures at equilibrium look the same as "
                "dormant ones, so do not rely on the verdict. Start cultures from small inocula.",
            )
        )
    supplies = np.unique(column(problem.experiment.table, "supply"))
    if not problem.model.resources and np.isfinite(supplies).sum() > 1:
        cautions.append(
            Caution(
                "supply_ignored",
                "The vessels differ in supply, but this model gives them all the same parameters. "
                "Use --model monod, or --by supply.",
            )
        )
    return cautions + _clipped(problem) + _looks_diluted(problem)


def _clipped(problem: Problem) -> list[Caution]:
    """Look for far more readings at the least or greatest value than at the two next to it.

    First readings are left out, since they are often computed from the inoculum.
    """
    readings, later = problem.readings, ~at_start(problem.experiment.table)
    used = later & np.isin(readings.measure, ["abundance", "total"]) & ~np.isnan(readings.value)
    piles = []
    for name in readings.channels:
        own = used & (readings.channel == name)
        levels, sizes = np.unique(readings.value[own & ~readings.censored], return_counts=True)
        # Where some readings are zeros, the least of the others is no floor.
        for way in (-1,) if readings.censored[own].any() else (1, -1):
            ties = sizes[::way][:3]
            if len(ties) == 3 and bdtrc(ties[0] - 1, ties.sum(), 1 / 3) < _CHANCE_OF_PILE:
                piles.append(f"{name} reads exactly {levels[::way][0]:g} in {ties[0]} samples")
    if not piles:
        return []
    return [
        Caution(
            "clipped_readings",
            f"{listed(piles)}, and never beyond that, as at the limit of a method. A floor makes "
            "a species that is dying out seem to persist, and a ceiling hides competition. Write "
            "readings at a floor as <LIMIT, and leave those at a ceiling blank.",
        )
    ]


def _looks_diluted(problem: Problem) -> list[Caution]:
    """Look for a sawtooth: the total falls to under a third in one step, and then regrows."""
    if problem.model.stepper.discrete or swinging(problem):
        return []
    teeth = []
    for vessel, course in zip(problem.vessels, problem.courses, strict=True):
        if any(event.kind == "dilute" for event in vessel.events):
            return []
        points = [(p.time, math.exp(p.log_abundance)) for each in course.values() for p in each]
        times, index, counts = np.unique(
            [t for t, _ in points], return_inverse=True, return_counts=True
        )
        whole = counts == counts.max(initial=0)
        level = np.log(np.bincount(index, [size for _, size in points])[whole]) if points else []
        teeth.append(
            [
                times[whole][i]
                for i in range(len(level) - 2)
                if level[i] > max(level) - 1 and level[i + 1] < level[i] - 1.1
                if max(level[i + 2 :]) > level[i + 1] + 0.7
            ]
        )
    # A gross error also makes a tooth, but not at the same time in most vessels.
    times, counts = np.unique(np.concatenate(teeth), return_counts=True)
    shared = times[counts > len(teeth) / 2]
    if not len(shared) and sum(len(each) > 1 for each in teeth) <= len(teeth) / 2:
        return []
    return [
        Caution(
            "looks_diluted",
            "Most vessels drop sharply and regrow "
            f"(first after time {min(shared, default=times[0]):g}), "
            "as under serial transfer, but no protocol was given. If they were diluted, give "
            "--transfer-every and --dilution, or a dilution column.",
        )
    ]


def _was_as_high(points: list[Point]) -> bool:
    """Whether a series had reached its last level by halfway, as one that cycles has."""
    early = max(point.log_abundance for point in points[: (len(points) + 1) // 2])
    return len(points) > 4 and early > points[-1].log_abundance - 0.15


def _cut_short(problem: Problem, name: str) -> bool:
    """Whether the species was still rising at the end, in most vessels or after little growth.

    A fitted K can lie just above the last reading of such a series, and look well known.
    """
    if problem.model.stepper.discrete:  # the last generation may just be the top of a swing
        return False
    series = [course[name] for course in problem.courses if course.get(name)]
    rises = [points[-1].log_abundance - points[0].log_abundance for points in series]
    growing = [still_growing(points) for points in series]
    if series and np.mean([_was_as_high(points) for points in series]) > 0.5:
        return False
    little = bool(series) and np.quantile(rises, 0.9) < math.log(4)
    return name in problem.scales.unfilled or bool(little and np.mean(growing) > 0.5)


def capacity_not_reached(problem: Problem, draws: pd.DataFrame) -> list[Caution]:
    short = []
    for name in problem.model.species:
        if dies_alone(problem, name):  # it was above any capacity, and the verdict says so
            continue
        if f"K[{name}]" in draws and f"K[{name}]" not in problem.settings.fix:
            # Under a continuous loss, a species levels off below K.
            rate, capacity = (draws[f"{kind}[{name}]"].to_numpy() for kind in "rK")
            kept = np.clip(1 - problem.settings.loss_rate / rate, 0.1, 1)
            if problem.model.stepper.discrete and problem.settings.transfer_every == 1:
                room = problem.model.room(rate, problem.settings.protocol.mean_loss)
                kept = np.clip(room * problem.settings.dilution, 0.1, 1)
            middle, upper = np.quantile(capacity * kept, [0.5, 0.95])
            if problem.scales.size[name] < max(0.65 * middle, 0.4 * upper) or _cut_short(
                problem, name
            ):
                short.append(name)
    if not short:
        return []
    return [
        Caution(
            "capacity_not_reached",
            f"{listed(short)} never approached {'its' if len(short) == 1 else 'their'} capacity, "
            "so K is undetermined or extrapolated, and with it the long-run outcome. Early growth "
            "rates may still be well known. Grow each alone until it levels off.",
        )
    ]


def prior_dominated(posterior: Posterior, mode: Mode, points: np.ndarray) -> list[Caution]:
    model, space = posterior.problem.model, posterior.space
    dynamic = set(model.parameters(model.species))
    used = posterior.likelihood.used[space.free]
    weak = [
        parameter
        for i, parameter in enumerate(space.free_parameters)
        if parameter in dynamic
        and (used[i] or not parameter.pooled)
        and parameter.name not in posterior.problem.settings.prior
        if (points[:, i].std() > _BARELY_MOVED and abs(points[:, i].mean()) < 2)
        or open_ended(posterior, mode, i, points[:, i].std())
    ]
    if not weak:
        return []
    remedies = {parameter.kind: parameter.remedy for parameter in reversed(weak)}
    return [
        Caution(
            "prior_dominated",
            f"The data do not determine {listed([p.name for p in weak])}, so what is shown for "
            f"{'it' if len(weak) == 1 else 'them'} rests largely on the prior. "
            + " ".join(reversed(remedies.values())),
        )
    ]


def several_modes(posterior: Posterior, peaks: np.ndarray) -> list[Caution]:
    if len(peaks) < 2:
        return []
    widest = int(np.argmax(np.abs(peaks[0] - peaks[1])[: len(posterior.space.free)]))
    parameter = posterior.space.free_parameters[widest]
    return [
        Caution(
            "several_modes",
            f"The data have {len(peaks)} distinct explanations of similar weight, which differ "
            f"most in {parameter.name}. An estimate between them may describe neither; look at "
            f"the figure of parameter pairs. {parameter.remedy}",
        )
    ]
