"""Do the default sampler's intervals hold as much of the posterior as they say?

    python -m analyses.sampler_agreement [--runs 5]

Each real pair is sampled once by NUTS, to 2,000 effective draws, and then --runs times by default.
The figure is the share of NUTS's draws that lie inside the default's 90% intervals.

Data: Gause 1934, digitised by Muehlbauer et al. 2020; Lele et al. 2026.
"""

import argparse

import numpy as np

import fitcomp
from analyses.public import public_table
from fitcomp.inference.infer import infer
from fitcomp.inference.settings import Settings

# Each table, and the place of the pair among its mixtures.
PAIRS = {"gause_paramecium": 0, "gause_yeast": 0, "lele_pairs": 20}


def pair(name):
    table = fitcomp.read(public_table(name)).table
    members = table.groupby(["culture", "replicate"])["species"].transform(
        lambda names: "|".join(sorted(set(names)))
    )
    mixture = sorted({each for each in members if "|" in each})[PAIRS[name]]
    return fitcomp.read(table[members.isin([mixture, *mixture.split("|")])])


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--runs", type=int, default=5)
    runs = parser.parse_args().runs
    for name in PAIRS:
        experiment, inside = pair(name), []
        exact = infer(experiment, Settings(sampler="nuts", ess=2000), checks=False)
        for seed in range(runs):
            draws = infer(experiment, Settings(seed=seed), checks=False).draws
            if set(draws) != set(exact.draws):  # this seed's search kept other departures
                continue
            lower, upper = draws.quantile(0.05), draws.quantile(0.95)
            inside.append((exact.draws.gt(lower) & exact.draws.lt(upper)).mean())
        shares = sum(inside) / len(inside)
        shares = shares[list(exact.diagnostics["ess"])]
        print(
            f"{name}: {len(shares)} parameters, {len(inside)} runs. Inside, for r, K and alpha: "
            f"{np.mean(shares.filter(regex='^(r|K|alpha)[^_a-z]')):.3f}; least of any parameter: "
            f"{shares.min():.3f} ({shares.idxmin()}). "
            f"NUTS's ESS: {exact.diagnostics['min_ess']:.0f}",
            flush=True,
        )


if __name__ == "__main__":
    main()
