"""From an experiment and settings to checked draws."""

import hashlib
from dataclasses import asdict, replace
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import ThreadpoolController

from fitcomp import __version__
from fitcomp.data.experiment import Experiment
from fitcomp.errors import Caution
from fitcomp.inference import alternatives
from fitcomp.inference.alternatives import FEW_PARAMETERS
from fitcomp.inference.checks import limits, solves
from fitcomp.inference.checks.residuals import normal_scores, residual_table
from fitcomp.inference.checks.run import run_checks
from fitcomp.inference.checks.transfers import require_clear_transfers
from fitcomp.inference.community import fit_community
from fitcomp.inference.dense import fit_dense
from fitcomp.inference.density.posterior import Posterior
from fitcomp.inference.density.problem import Problem, build_problem
from fitcomp.inference.density.variation import variation_sizes
from fitcomp.inference.mcmc import sample
from fitcomp.inference.result import Result
from fitcomp.inference.samplers.journal import journalled
from fitcomp.inference.samplers.sampling import Progress
from fitcomp.inference.settings import Settings

_LAPLACE_DRAWS = 4000
_LAPLACE = Caution(
    "approximate",
    "This is a Laplace approximation: a normal distribution around the best fit. Its intervals "
    "and probabilities can be off where the data are thin. Use --method mcmc for a final result.",
)


def _silent(stage: str, done: float) -> None:
    """Show no progress."""


def infer(
    experiment: Experiment,
    settings: Settings,
    *,
    progress: Progress = _silent,
    checkpoint: Path | None = None,
    checks: bool = True,
) -> Result:
    """Fit the model. Without `checks`, skip what only warnings need; the draws are the same."""
    return infer_from(build_problem(experiment, settings), progress, checkpoint, checks)


@cache
def _libraries() -> ThreadpoolController:
    return ThreadpoolController()


def infer_from(
    problem: Problem, progress: Progress, checkpoint: Path | None, checks: bool = True
) -> Result:
    """Do as `infer` does, for a problem that is already built."""
    require_clear_transfers(problem)
    # The matrices are small, so BLAS threads only get in the way of the kernels' own.
    with (
        _libraries().limit(limits=1, user_api="blas"),
        np.errstate(over="ignore", invalid="ignore"),
    ):
        if problem.settings.method == "lsq":
            from fitcomp.inference.least_squares import least_squares

            return least_squares(problem, progress)
        return _bayesian(problem, progress, checkpoint, checks)


def _journal(posterior: Posterior, folder: Path | None, kind: str) -> Path | None:
    """Return where a long fit of just this posterior keeps its record."""
    problem = posterior.problem
    if folder is None or posterior.dimension <= FEW_PARAMETERS:
        return None
    identity = (
        __version__,
        problem.experiment.table.to_csv(lineterminator="\n"),
        asdict(replace(problem.settings, minutes=None)),
        sorted(problem.named),
        problem.design_effect,
        problem.patience,
        problem.size,
        problem.scales.factor_sd,
    )
    digest = hashlib.sha256(repr(identity).encode()).hexdigest()[:16]
    return folder / f"{digest}-{posterior.noise.name}.{kind}"


def _resumable(posterior: Posterior, folder: Path | None) -> Posterior:
    if path := _journal(posterior, folder, "journal"):
        posterior.gradient = journalled(posterior.gradient, posterior.dimension, path)  # type: ignore[method-assign,assignment]
    return posterior


def _search(
    asked: Problem, rng: np.random.Generator, progress: Progress, folder: Path | None
) -> list[alternatives.Peaks]:
    if not asked.is_community or any(p.screened for p in asked.departures):
        return fit_dense(asked, rng, progress, lambda *of: _resumable(Posterior(*of), folder))
    found = fit_community(asked, rng, progress)
    if asked.settings.sampler == "nuts":
        _resumable(found[0].posterior, folder)
    return found


def _bayesian(asked: Problem, progress: Progress, folder: Path | None, checks: bool) -> Result:
    settings = asked.settings
    rng = np.random.default_rng(settings.seed)
    candidates = _search(asked, rng, progress, folder)
    best = candidates[0]
    posterior, mode = best.posterior, best.modes[0]
    problem, likelihood = posterior.problem, posterior.likelihood
    if settings.method == "laplace":
        points, cautions = mode.sample(_LAPLACE_DRAWS, rng), [_LAPLACE]
        diagnostics: dict[str, Any] = {"converged": mode.settled, "min_ess": None, "max_rhat": None}
        diagnostics |= {"sampler": "laplace", "chains": 1}
        cautions += [] if mode.settled else [limits.NO_OPTIMUM]
    else:
        journal = _journal(posterior, folder, "moves")
        chains, diagnostics, cautions = sample(posterior, best.modes, rng, progress, journal)
        points = chains.points.reshape(-1, posterior.dimension)
    if solves.is_cut_off(posterior, points):
        if problem.patience == 1:
            return _bayesian(replace(asked, patience=solves.PATIENCE), progress, folder, checks)
        cautions.append(solves.CUT_OFF)
    diagnostics |= {
        "draws": len(points),
        "evaluations": likelihood.evaluations,
        "failed_solves": likelihood.failures,
    }
    if problem.departures or problem.demographic or problem.design_effect > 1:
        diagnostics["design_effect"] = problem.design_effect
    draws = posterior.space.draws(points)
    centre = np.median(points, axis=0) if len(best.modes) == 1 else mode.theta
    scores = normal_scores(posterior, centre, rng)

    evidence = {c.posterior.noise.name: c.log_evidence - best.log_evidence for c in candidates}
    rivals, reweighted = {}, {}
    under_fault: dict[str, Any] = {}
    if checks:
        progress("Checking the fit", 0.0)
        faults, under_fault = run_checks(posterior, best.modes, points, draws, scores, rng)
        cautions += faults
        progress("Checking the fit", 0.5)
        for rival in candidates[1:]:
            if evidence[rival.posterior.noise.name] > -alternatives.PLAUSIBLE:
                approximate = alternatives.approximate_points(rival, rng)
                rivals[rival.posterior.noise.name] = rival.posterior.space.draws(approximate)
        for label, rows in alternatives.other_priors(posterior, points, rng).items():
            reweighted[label] = draws.iloc[rows].reset_index(drop=True)
    return Result(
        draws=draws,
        diagnostics=diagnostics,
        noise=posterior.noise.name,
        residuals=residual_table(posterior, centre, scores),
        variation=variation_sizes(posterior, points, draws),
        priors=posterior.space.describe_priors() | dict(settings.prior),
        notes=problem.notes(),
        cautions=tuple(cautions),
        evidence=evidence if settings.noise == "auto" else {},
        rivals=rivals,
        reweighted=reweighted,
        under_fault=under_fault,
    )
