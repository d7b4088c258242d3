"""Effective samples a second, warm-up included, beside Stan and beside emcee over odeint.

    python -m analyses.benchmark_sampling gause|lele

Run it on an idle machine with two cores, as times are by the clock. Stan's is that of its slower
chain, and leaves out R's own work. Stan needs Debian's r-cran-rstan, r-cran-bh, r-cran-jsonlite,
libboost-dev, g++ and make. Every sampler gets the plain model (log-normal measurement error,
exact inocula) and its ESS is computed by the same code. Stan's compilation is kept in
analyses/output/stan, and is not counted against it. On gause it starts at the priors' centres and
adapts a dense metric. On lele it is given fitcomp's peak and Hessian for nothing, to save time.
"""

import argparse
import json
import shutil
import subprocess
import time
from pathlib import Path
from unittest import mock

import emcee
import numpy as np
import pandas as pd
from scipy.integrate import odeint

import fitcomp
from analyses.public import OUTPUT, public_table
from fitcomp.inference.density.posterior import Posterior
from fitcomp.inference.density.problem import build_problem
from fitcomp.inference.samplers.convergence import assess
from fitcomp.inference.samplers.modes import find_modes
from fitcomp.inference.settings import Settings
from fitcomp.observation.noise import FAMILIES

HERE = Path(__file__).parent
PLAIN = {"model": "lv", "noise": "lognormal", "variation": "none", "initial": "fixed"}


def stan_data(problem):
    """Return the vessels as plain.stan wants them."""
    species, readings = list(problem.model.species), problem.readings
    data = {key: [] for key in ("members", "first", "last", "log_start", "time", "log_y", "state")}
    for vessel in problem.vessels:
        samples = {}
        for event in vessel.events:
            if event.kind == "read" and not np.isnan(readings.value[event.row]):
                logs, states = samples.setdefault(event.time, ([0.0, 0.0], [0, 0]))
                k = vessel.members.index(event.name)
                logs[k], states[k] = (
                    np.log(readings.value[event.row]),
                    1 + int(readings.censored[event.row]),
                )
        start, *later = samples
        data["members"].append([*(1 + species.index(name) for name in vessel.members), 0][:2])
        data["log_start"].append(samples[start][0])
        data["first"].append(len(data["time"]) + 1)
        data["time"] += [moment - start for moment in later]
        data["log_y"] += [samples[moment][0] for moment in later]
        data["state"] += [samples[moment][1] for moment in later]
        data["last"].append(len(data["time"]))
    return data | {
        "S": len(species),
        "V": len(problem.vessels),
        "T": len(data["time"]),
        "log_r_mean": [np.log(problem.scales.rate[name]) for name in species],
        "log_K_mean": [np.log(problem.scales.size[name]) for name in species],
    }


def whitening(problem):
    """Return fitcomp's peak and the root of its covariance, in plain.stan's order and units."""
    posterior = Posterior(problem, FAMILIES["lognormal"])
    mode = find_modes(posterior, np.random.default_rng(0), tries=1)[0]
    space, species = posterior.space, problem.model.species
    wanted = [p.name for p in problem.model.parameters(species)] + [f"sigma[{a}]" for a in species]
    order = [[p.name for p in space.parameters].index(name) for name in wanted]
    centre = space.expand(mode.theta[None])[0, order]
    moved = space.expand(mode.theta + mode.root.T)[:, order] - centre
    return centre, np.linalg.cholesky(moved.T @ moved)


def with_stan(problem, warmup, draws, metric):
    folder = OUTPUT / "stan"
    folder.mkdir(parents=True, exist_ok=True)
    data = stan_data(problem)
    count = data["S"]
    rest = [0.5] * count * (count - 1) + [-0.5] * count
    centre, root = (
        np.array(data["log_r_mean"] + data["log_K_mean"] + rest),
        np.eye(count * (count + 2)),
    )
    if metric == "unit_e":
        centre, root = whitening(problem)
    data |= {"centre": centre.tolist(), "root": root.tolist()}
    job = {"data": data, "warmup": warmup, "draws": draws, "metric": metric}
    job |= {"model": str(HERE / "plain.stan"), "start": {"z": [0.0] * len(centre)}}
    (folder / "job.json").write_text(json.dumps(job))
    done = subprocess.run(["Rscript", HERE / "plain.R", folder], capture_output=True, text=True)
    if done.returncode:
        raise RuntimeError(done.stderr[-2000:])
    seconds = json.loads((folder / "seconds.json").read_text("utf-8"))
    values = pd.read_csv(folder / "draws.csv").to_numpy()
    print(
        f"Stan compiled in {seconds['compile']:.0f} s; R's whole call took {seconds['call']:.1f} s"
    )
    return assess(values.reshape(2, 1, draws, -1)).ess.min(), seconds["sample"], values


def with_odeint(problem, steps=400, walkers=24):
    """emcee's default move over SciPy, as one would first write it. For two species."""
    data = stan_data(problem)
    time_, log_y, read = (np.array(data[key]) for key in ("time", "log_y", "state"))
    centre = np.concatenate([data["log_r_mean"], data["log_K_mean"], [1, 1, -2, -2]])
    spread = np.array([1, 1, 1.5, 1.5, 1, 1, 1, 1])

    def log_density(x):
        r, k, sigma, c = (
            np.exp(x[:2]),
            np.exp(x[2:4]),
            np.exp(x[6:]),
            np.array([[1, x[4]], [x[5], 1]]),
        )
        total = -0.5 * (((x - centre) / spread) ** 2).sum()
        for v, members in enumerate(data["members"]):
            own, rows = [m - 1 for m in members if m], slice(data["first"][v] - 1, data["last"][v])
            start = np.zeros(2)
            start[own] = np.exp(data["log_start"][v][: len(own)])
            path = odeint(lambda n, t: r * n * (1 - c @ (n / k)), start, [0, *time_[rows]])[1:, own]
            gaps = (log_y[rows, : len(own)] - np.log(path)) / sigma[own]
            total -= (read[rows, : len(own)] * (0.5 * gaps**2 + x[6:][own])).sum()
        return total if np.isfinite(total) else -np.inf

    sampler = emcee.EnsembleSampler(walkers, 8, log_density)
    sampler.random_state = np.random.RandomState(0).get_state()
    started = time.perf_counter()
    sampler.run_mcmc(centre + 0.05 * np.random.default_rng(0).normal(size=(walkers, 8)), steps)
    seconds = time.perf_counter() - started
    chain = sampler.get_chain(discard=steps // 2).swapaxes(0, 1)
    return assess(chain[None]).ess.min(), seconds


def with_fitcomp(experiment, ess, seed=0):
    """The whole fit is timed: the search, the sampling, the checks and the summary."""
    started = time.perf_counter()
    fit = fitcomp.fit(experiment, ess=ess, seed=seed, **PLAIN)
    return fit.to_dict()["diagnostics"]["min_ess"], time.perf_counter() - started, fit.draws


def show(name, ess, seconds, beside=None):
    ratio = f", {ess / seconds / beside:.3g} times Stan" if beside else ""
    print(
        f"{name}: ESS {ess:.0f} in {seconds:.2f} s, {ess / seconds:.4g} a second{ratio}", flush=True
    )


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("data", choices=["gause", "lele"])
    parser.add_argument("--odeint", action="store_true", help="also run emcee over odeint")
    small = parser.parse_args().data == "gause"
    table = fitcomp.read(public_table("gause_paramecium" if small else "lele_pairs")).table
    # A zero cannot be an exact inoculum, so both samplers start such a vessel at 10 cells.
    unseen = (table["time"] == 0) & (table["abundance"] == 0)
    experiment = fitcomp.read(table.assign(abundance=table["abundance"].mask(unseen, 10.0)))
    problem = build_problem(experiment, Settings(**PLAIN))
    fitcomp.fit(experiment, minutes=0.01, **PLAIN)  # loads the kernels

    rate = None
    if shutil.which("Rscript"):
        run = (1000, 2500, "dense_e") if small else (100, 300, "unit_e")
        ess, seconds, theirs = with_stan(problem, *run)
        show("Stan", ess, seconds)
        rate = ess / seconds
    else:
        print("Stan is skipped: Rscript is not installed.")
    for target in (None, 20_000) if small else (None,):
        runs = [with_fitcomp(experiment, target, seed) for seed in range(15 if small else 1)]
        ess, seconds, draws = sorted(runs, key=lambda run: run[0] / run[1])[len(runs) // 2]
        show(f"fitcomp, ess={target} (median of {len(runs)})", ess, seconds, rate)
    if rate:
        ours = draws.filter(like="alpha").to_numpy()
        theirs = theirs[:, 2 * len(experiment.species) :][:, : ours.shape[1]]
        gaps = np.abs(np.median(ours, axis=0) - np.median(theirs, axis=0)) / theirs.std(axis=0)
        print(
            f"Medians of alpha differ from Stan's by {np.median(gaps):.2f} SD, "
            f"at most {gaps.max():.2f}"
        )
    if small and parser.parse_args().odeint:
        show("emcee over odeint", *with_odeint(problem), rate)


if __name__ == "__main__":
    # The plain model gives each interaction its own prior, as plain.stan does.
    with mock.patch("fitcomp.inference.density.space._FEWEST_TO_POOL", np.inf):
        main()
