"""Does the verdict hold when cultures are not Lotka-Volterra, and stay sharp when they are?

    python -m analyses.robustness [--experiments 12] [--kinds theta,lv] [--models auto,lv]

Fits each experiment of `other_truths.py` by default and with `--model lv`. A Brier score needs few
draws, so both use `--ess 100`. Finished fits are kept in analyses/output/, under --name, and are
not run again.
"""

import argparse
import json
import time

import numpy as np
import pandas as pd

import fitcomp
from analyses.calibration import scored
from analyses.other_truths import GUIDING, KINDS, PLAIN, UNSEEN
from analyses.public import OUTPUT
from fitcomp.inference.density.problem import build_model
from fitcomp.inference.infer import infer
from fitcomp.inference.settings import Settings
from fitcomp.prediction.outcomes import probabilities
from fitcomp.prediction.system import System

SURE = 0.95


def trial(kind, number, model):
    rng = np.random.default_rng([number, *kind.encode()])
    pair = KINDS[kind](rng)
    experiment, truth = fitcomp.read(pair.table(rng)), pair.outcome
    settings, start = Settings(model=model, seed=number, ess=100), time.process_time()
    result = infer(experiment, settings, checks=False)
    chances = probabilities(System(build_model(experiment, settings), result.draws), "A", "B")
    sure = max(chances.values()) >= SURE
    return {
        "kind": kind,
        "number": number,
        "model": model,
        "brier": sum((p - (name == truth)) ** 2 for name, p in chances.items()),
        "sure": sure,
        "wrong": sure and chances[truth] < SURE,
        "ess": float(np.median(list(result.diagnostics["ess"].values()))),
        "converged": result.diagnostics["converged"],
        "seconds": time.process_time() - start,
        "parameters": " ".join(result.draws),
    } | (scored(pair, result.draws) if kind in PLAIN else {})


def summary(rows):
    """Return the figures of each kind and group. `change` is the paired change in Brier score."""
    named = {"all plain": PLAIN, "all guiding": GUIDING, "all unseen": UNSEEN}
    groups = {kind: name for name, kinds in named.items() for kind in kinds}
    plain = rows[rows["model"] == "lv"].set_index(["kind", "number"])["brier"].rename("of_lv")
    rows = rows.join(plain, on=["kind", "number"]).eval("change = brier - of_lv")
    rows = pd.concat([rows, rows.assign(kind=rows["kind"].map(groups))])
    means = [name for name in ("r", "K", "alpha", "ess", "converged", "seconds") if name in rows]
    return rows.groupby(["kind", "model"]).agg(
        n=("brier", "size"),
        brier=("brier", "mean"),
        change=("change", "mean"),
        se=("change", "sem"),
        sure=("sure", "sum"),
        wrong=("wrong", "sum"),
        **{name: (name, "mean") for name in means},
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--experiments", type=int, default=12)
    parser.add_argument("--first", type=int, default=100, help="0 to 99 are for trying out changes")
    parser.add_argument("--kinds", default=",".join(KINDS))
    parser.add_argument("--models", default="auto,lv")
    parser.add_argument("--name", default="robustness")
    given = parser.parse_args()
    OUTPUT.mkdir(exist_ok=True)
    numbers, rows = range(given.first, given.first + given.experiments), []
    wanted = [(kind, number) for number in numbers for kind in given.kinds.split(",")]
    for model in given.models.split(","):
        log = OUTPUT / f"{given.name}_{model}.jsonl"
        lines = log.read_text("utf-8").splitlines() if log.exists() else []
        done = {(row["kind"], row["number"]): row for row in map(json.loads, lines)}
        with log.open("a", encoding="utf-8") as file:
            for task in wanted:
                if task not in done:
                    done[task] = trial(*task, model)
                    print(json.dumps(done[task]), file=file, flush=True)
        rows += [done[task] for task in wanted]
    print(summary(pd.DataFrame(rows)).round(3).to_string())


if __name__ == "__main__":
    main()
