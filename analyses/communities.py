"""Fit species grown alone and in pairs, and predict the larger communities.

    python -m analyses.communities validate friedman|lele    choices, judged within the pair file
    python -m analyses.communities fit friedman|lele|venturelli
    python -m analyses.communities score friedman|lele       the saved fit, on unseen communities

Scores are for each vessel's last sample: the mean Bray-Curtis distance between forecast and
observed fractions, and the Brier score of `p_detected`. Data: Friedman, Higgins & Gore 2017; Lele
et al. 2026; Venturelli et al. 2018.
"""

import argparse
import resource
import time

import numpy as np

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
PLAIN = {"variation": "none", "initial": "fixed"}
CHOICES = {
    "robust": {"noise": "robust"},
    "lognormal": {"noise": "lognormal"},
    "robust-plain": {"noise": "robust", **PLAIN},
    "robust-lag": {"noise": "robust", "model": "lag"},
}
SCORES = "distance {:.3f}, Brier {:.3f} (constant {:.3f})"


def scores(fit, table, **protocol):
    """Return the Bray-Curtis distance, the Brier score, and a constant guess's Brier score."""
    times = table.dropna(subset="abundance").groupby(VESSEL)["time"]
    ends = table[
        (table["time"] == times.transform("min").reindex(table.index))
        | (table["time"] == times.transform("max").reindex(table.index))
    ]
    both = fit.predict(ends, **protocol).merge(ends, on=[*VESSEL, "time", "species"])
    both = both.dropna(subset="abundance")
    seen = both["abundance"].clip(lower=0)
    total = seen.groupby([both[key] for key in VESSEL]).transform("sum")
    gaps = (both["mean_fraction"] - seen / total).abs()[total > 0]
    distance = gaps.groupby([both[key] for key in VESSEL]).sum().mean() / 2
    return distance, ((both["p_detected"] - (seen > 0)) ** 2).mean(), (seen > 0).var(ddof=0)


def quick_fit(name, table, choice):
    pairs = fitcomp.read(table, zeros="counted")
    settings = Settings(method="laplace", **PAIRS[name], **CHOICES[choice])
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
    }


def validate(name, choices):
    """Leave out a third of each pair's replicates, or the late half of a third of the pairs."""
    tests = folds(fitcomp.read(public_table(f"{name}_pairs")).table)
    for label in choices or CHOICES:
        for kind, parts in tests.items():
            try:
                found = [scores(quick_fit(name, kept, label), held) for kept, held in parts]
                text = SCORES.format(*np.mean(found, axis=0))
            except fitcomp.FitcompError as error:
                text = str(error)
            print(f"{label}, {kind}: {text}", flush=True)


def fit(name, choices=()):
    started, folder = time.perf_counter(), OUTPUT / f"{name}-fit"
    path, journal = public_table(f"{name}_pairs"), OUTPUT / f"{name}-journal"
    fitted = fitcomp.fit(path, checkpoint=journal, **PAIRS[name])
    took, used = time.perf_counter() - started, time.process_time()
    fitted.save(folder, overwrite=True, report=False)
    summary = fitted.to_dict()
    print({k: v for k, v in summary["diagnostics"].items() if k not in ("ess", "rhat")})
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(f"{fitted.noise} noise; {took:.0f} s, {used:.0f} CPU s, peak {peak:.0f} MB")
    for warning in summary["warnings"]:
        print(f"{warning['code']}: {warning['message']}")


def score(name, choices):
    unseen, protocol = UNSEEN[name]
    table = fitcomp.read(public_table(unseen)).table
    pairs = public_table(f"{name}_pairs")
    fitted = quick_fit(name, pairs, choices[0]) if choices else fitcomp.load(OUTPUT / f"{name}-fit")
    print(f"{unseen}: {SCORES.format(*scores(fitted, table, **protocol))}")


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
