"""Fit species grown alone and in pairs, and predict the larger communities.

    python -m analyses.communities validate friedman|lele    choices, judged within the pair file
    python -m analyses.communities fit friedman|lele|venturelli
    python -m analyses.communities score friedman|lele       the saved fit, on unseen communities

Scores are for each vessel's last sample: the mean Bray-Curtis distance between forecast and
observed fractions, and the Brier score of `p_detected`. A choice such as `robust+lag` is the mean
of those fits' forecasts. The best choice has the least sum of both scores over the three tests of
`validate`; give it to `fit` and `score` as `--choice`.

Data: Friedman, Higgins & Gore 2017; Lele et al. 2026; Venturelli et al. 2018.
"""

import argparse
import resource
import time
from functools import cache

import numpy as np
import pandas as pd

import fitcomp
from analyses.public import OUTPUT, public_table
from fitcomp.inference.infer import infer
from fitcomp.inference.settings import Settings

VESSEL = ["culture", "replicate"]
PAIRS = {"friedman": {"transfer_every": 48, "dilution": 1500}, "lele": {}, "venturelli": {}}
UNSEEN = {
    "friedman": ("friedman_trios", PAIRS["friedman"]),
    "lele": ("lele_communities", {"transfer_every": 48, "dilution": 20}),
}
FITS = {
    "default": {},
    "robust": {"noise": "robust"},
    "lognormal": {"noise": "lognormal"},
    "plain": {"noise": "robust", "variation": "none", "initial": "fixed"},
    "lag": {"noise": "robust", "model": "lag"},
    "theta": {"noise": "robust", "model": "theta"},
}
CHOICES = ["robust", "lognormal", "plain", "lag", "theta", "robust+lag", "robust+lag+theta"]
ROW = [*VESSEL, "time", "species"]


def forecast(fit, table, **protocol):
    """Return the forecast of each vessel's last sample from its first, and what was seen."""
    times = table.dropna(subset="abundance").groupby(VESSEL)["time"]
    ends = table[
        (table["time"] == times.transform("min").reindex(table.index))
        | (table["time"] == times.transform("max").reindex(table.index))
    ]
    both = fit.predict(ends, **protocol).merge(ends, on=ROW).dropna(subset="abundance")
    return both.set_index(ROW)[["mean_fraction", "p_detected", "abundance"]]


def scores(forecasts):
    """Return the sum of both scores for the mean of some forecasts, and a line that gives them.

    Replicates share their luck, so standard errors are taken between cultures.
    """
    both = sum(forecasts) / len(forecasts)
    seen = both["abundance"].clip(lower=0)
    total = seen.groupby(VESSEL).transform("sum")
    gaps = (both["mean_fraction"] - seen / total).abs()[total > 0]
    found = {
        "distance": gaps.groupby(VESSEL).sum() / 2,
        "Brier": (both["p_detected"] - (seen > 0)) ** 2,
    }
    texts = [
        f"{name} {each.mean():.3f} ± {each.groupby('culture').mean().sem():.3f}"
        for name, each in found.items()
    ]
    line = f"{', '.join(texts)} (constant {(seen > 0).var(ddof=0):.3f})"
    return sum(each.mean() for each in found.values()), line


def quick_fit(name, table, label):
    pairs = fitcomp.read(table, zeros="counted")
    settings = Settings(method="laplace", **PAIRS[name], **FITS[label])
    return fitcomp.Fit.from_result(pairs, settings, infer(pairs, settings, checks=False))


def folds(table):
    """Return, for each kind of test, three pairs of the rows to fit and the rows to forecast."""
    rng = np.random.default_rng(0)

    def thirds(labels):
        names = sorted(labels.unique())
        return labels.map(dict(zip(names, rng.permutation(len(names)) % 3, strict=True)))

    mixed = table.groupby("culture")["species"].transform("nunique") > 1
    pair = thirds(table["culture"][mixed]).reindex(table.index)
    replicate = table.groupby("culture")["replicate"].transform(thirds).where(mixed)
    late = table["time"] > table.groupby(VESSEL)["time"].transform("max") / 2
    return {
        "replicates": [(table[replicate != k], table[replicate == k]) for k in range(3)],
        "late halves": [(table[(pair != k) | ~late], table[pair == k]) for k in range(3)],
        "whole pairs": [(table[pair != k], table[pair == k]) for k in range(3)],
    }


def validate(name, choices):
    """Leave out a third of the replicates, or of the pairs: their late halves, or all of them."""
    tests = folds(fitcomp.read(public_table(f"{name}_pairs")).table)

    @cache
    def held_out(label, kind):
        return pd.concat(forecast(quick_fit(name, kept, label), held) for kept, held in tests[kind])

    for choice in choices or CHOICES:
        total = 0.0
        for kind in tests:
            try:
                loss, line = scores([held_out(label, kind) for label in choice.split("+")])
            except fitcomp.FitcompError as error:
                loss, line = np.inf, str(error)
            total += loss
            print(f"{choice}, {kind}: {line}")
        print(f"{choice}: sum {total:.4f}", flush=True)


def fit(name, choices):
    for label in "+".join(choices or ["default"]).split("+"):
        started, before = time.perf_counter(), time.process_time()
        path, journal = public_table(f"{name}_pairs"), OUTPUT / f"{name}-{label}-journal"
        fitted = fitcomp.fit(path, checkpoint=journal, **PAIRS[name], **FITS[label])
        took, used = time.perf_counter() - started, time.process_time() - before
        fitted.save(OUTPUT / f"{name}-{label}", overwrite=True, report=False)
        summary = fitted.to_dict()
        print({k: v for k, v in summary["diagnostics"].items() if k not in ("ess", "rhat")})
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
        print(f"{fitted.noise} noise; {took:.0f} s, {used:.0f} CPU s, peak {peak:.0f} MB")
        for warning in summary["warnings"]:
            print(f"{warning['code']}: {warning['message']}")


def score(name, choices):
    unseen, protocol = UNSEEN[name]
    table = fitcomp.read(public_table(unseen)).table
    for choice in choices or ["default"]:
        fits = [fitcomp.load(OUTPUT / f"{name}-{label}") for label in choice.split("+")]
        _, line = scores([forecast(each, table, **protocol) for each in fits])
        print(f"{unseen}, {choice}: {line}")


if __name__ == "__main__":
    steps = {step.__name__: step for step in (validate, fit, score)}
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("step", choices=steps)
    parser.add_argument("data", choices=PAIRS)
    parser.add_argument(
        "--choice", action="append", choices=CHOICES, help="in place of all, or the default"
    )
    given = parser.parse_args()
    steps[given.step](given.data, given.choice)
