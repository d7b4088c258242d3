"""Fits of simulated experiments: awkward designs, invariance, priors, protocols and bad input."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import fitcomp
from analyses.calibration import scored
from analyses.truth import Truth, grow, measured
from fitcomp.inference.infer import infer
from fitcomp.inference.settings import Settings
from fitcomp.observation.readings import counting_unit, interpret

TRUTH = Truth(
    ("A", "B"), np.array([0.8, 0.6]), np.array([1000.0, 800.0]), np.array([[1, 0.5], [0.4, 1]])
)
TIMES = (0, 1, 2, 3, 4, 6, 8, 11, 15, 20)
QUICK = {"noise": "lognormal", "method": "laplace"}


def experiment(seed=0, truth=TRUTH, times=TIMES, **options):
    rng = np.random.default_rng(seed)
    return measured(grow(truth, rng, times, **options), rng, 0.1)


def assert_recovers(fit, names=None, truth=TRUTH):
    """The truth lies within four SDs, and the SDs are small enough for that to mean something."""
    values = pd.Series(truth.parameters)[names or slice(None)]
    draws = fit.draws[values.index]
    assert (np.abs(draws.median() - values) < 4 * draws.std()).all()
    assert (draws.std() < 0.5 * values.abs()).all()


def outcomes(fit):
    return pd.Series(fit.to_dict()["pairs"][0]["outcomes"])


def codes(fit):
    return {warning["code"] for warning in fit.to_dict()["warnings"]}


def test_the_default_fit_recovers_the_truth_and_each_variation():
    fit = fitcomp.fit(
        experiment(vessel_sd=0.15, process_sd=0.08, inoculum_sd=0.3, replicates=4), ess=400
    )
    assert_recovers(fit)
    for name, size in {"vessel_sd[K]": 0.15, "process_sd": 0.08, "sigma[A]": 0.1}.items():
        assert fit.draws[name].quantile(0.001) < size < fit.draws[name].quantile(0.999)
    assert fit.draws["vessel_sd[K]"].quantile(0.05) > 0.08  # above the prior's median
    assert outcomes(fit)["coexistence"] > 0.95


@pytest.mark.parametrize("variation, calibrated", [("auto", True), ("none", False)])
def test_intervals_cover_the_truth_only_if_vessels_may_differ(variation, calibrated):
    """The sizes of the effects are given, so that an experiment's two K are nearly independent.
    analyses/calibration.py measures coverage with those sizes estimated."""
    sizes = {"vessel_sd[r]": 0.15, "vessel_sd[K]": 0.15} if variation == "auto" else {}
    hits, trials = 0, 60
    for seed in range(trials):
        table = fitcomp.read(experiment(seed, vessel_sd=0.15, step=0.05))
        settings = Settings(model="lv", variation=variation, fix=sizes, **QUICK)
        draws = infer(table, settings, checks=False).draws
        hits += round(2 * scored(TRUTH, draws)["K"])
    assert (stats.binomtest(hits, 2 * trials, 0.9).pvalue > 0.001) == calibrated


def test_the_same_seed_repeats_and_another_does_not():
    table = experiment(replicates=1)
    first, again, other = (
        fitcomp.fit(table, model="lv", noise="lognormal", ess=200, seed=s) for s in (1, 1, 2)
    )
    assert first.to_dict() == again.to_dict() and first.draws.equals(again.draws)
    assert not first.draws.equals(other.draws)


def test_units_and_row_order_change_no_verdict():
    close = Truth(TRUTH.names, TRUTH.r, np.array([60.0, 50.0]), np.array([[1, 1.15], [0.8, 1]]))
    table = experiment(truth=close, replicates=1)
    table["abundance"] = np.random.default_rng(0).poisson(table["abundance"]).astype(float)
    scaled = table["abundance"] * np.where(table["species"] == "B", 3.7e5, 1)
    changed = table.assign(time=table["time"] * 1440, abundance=scaled).sample(
        frac=1, random_state=0
    )
    one, two = (fitcomp.fit(each) for each in (table, changed))
    assert one.noise == two.noise and codes(one) == codes(two)
    assert 0.15 < outcomes(one).max() < 0.9
    assert np.abs(outcomes(one) - outcomes(two)).max() < 4 * (2 * 0.25 / 1000) ** 0.5
    ratios = two.draws.median() / one.draws.median()
    assert ratios[["r[A]", "K[B]"]].tolist() == pytest.approx([1 / 1440, 3.7e5], rel=0.05)


@pytest.mark.parametrize("method", ["laplace", "lsq"])
def test_uneven_times_blanks_and_no_reading_at_time_0(method):
    table = experiment(times=(0.5, 1.3, 2, 3.5, 5, 7, 9.5, 14, 20), replicates=2)
    table.loc[np.random.default_rng(1).random(len(table)) < 0.15, "abundance"] = np.nan
    assert_recovers(fitcomp.fit(table, noise="lognormal", method=method))


def test_monocultures_alone_leave_the_outcome_to_an_even_prior():
    table = experiment()
    fit = fitcomp.fit(table[table["culture"] != "A+B"], **QUICK)
    assert_recovers(fit, ["r[A]", "r[B]", "K[A]", "K[B]"])
    assert outcomes(fit).iloc[:4].tolist() == pytest.approx([0.25] * 4, abs=0.04)
    assert "undecided" in fit.verdict.lower()


def test_mixtures_alone_say_little_of_the_capacities():
    table = experiment()
    fit = fitcomp.fit(table[table["culture"] == "A+B"], model="lv", noise="lognormal", ess=200)
    assert_recovers(fit, ["r[A]", "r[B]"])
    assert fit.draws["K[A]"].std() > 5 * fitcomp.fit(table, **QUICK).draws["K[A]"].std()


def test_data_without_noise_converge_to_the_truth():
    table = grow(TRUTH, np.random.default_rng(0), TIMES, replicates=2, step=0.005)
    fit = fitcomp.fit(table, model="lv", ess=200)
    assert fit.to_dict()["diagnostics"]["converged"]
    assert fit.parameters["estimate"].to_dict() == pytest.approx(TRUTH.parameters, rel=0.01)


def test_facilitation_gives_a_negative_alpha():
    helped = Truth(TRUTH.names, TRUTH.r, TRUTH.K, np.array([[1, -0.6], [0.4, 1]]))
    assert_recovers(fitcomp.fit(experiment(truth=helped), **QUICK), truth=helped)


def test_fixed_values_hold_and_stated_priors_are_followed():
    table = experiment()
    prior = {"alpha[B,A]": "uniform(0.2, 0.6)"}
    fit = fitcomp.fit(
        table[table["culture"] != "A+B"],
        noise="lognormal",
        fix={"alpha[A,B]": 0.7, "K[A]": 990},
        prior=prior | {"r[B]": "normal(0.3, 0.0001)"},
    )
    draws = fit.draws
    assert np.allclose(draws["alpha[A,B]"], 0.7) and np.allclose(draws["K[A]"], 990)
    assert draws["r[B]"].median() == pytest.approx(0.3, abs=0.002)
    assert stats.kstest(draws["alpha[B,A]"], "uniform", (0.2, 0.4)).statistic < 2 / 1000**0.5


@pytest.mark.parametrize("family", ["normal", "lognormal", "counts", "robust"])
def test_auto_finds_the_family_that_made_the_data(family):
    options = {"normal": {"sigma": 4}, "counts": {"count_unit": 2.5}, "lognormal": {"sigma": 0.4}}
    table = fitcomp.simulate(noise=family, replicates=4, **options.get(family, {}))
    evidence = infer(table, Settings(model="lv", method="laplace"), checks=False).evidence
    assert evidence[family] > -3 and min(evidence.values()) < -10


def test_readings_below_a_limit_are_censored_and_the_limit_is_stated():
    loser = Truth(TRUTH.names, TRUTH.r, TRUTH.K, np.array([[1, 0.3], [1.6, 1]]))
    table = experiment(truth=loser)
    table.loc[table["abundance"] < 12, "abundance"] = -0.3
    fit = fitcomp.fit(table, **QUICK)
    assert_recovers(fit, ["r[B]", "K[B]", "alpha[B,A]"], loser)
    assert len(fit.residuals) == len(table) and "--detection-limit" in str(fit)
    stated = interpret(fit.experiment.table, 30.0, None)
    assert (stated.value[stated.censored] == 30).all()
    assert stated.censored.sum() == (table["abundance"] < 30).sum()


@given(st.floats(-6, 8), st.integers(0, 1000))
def test_a_counting_unit_is_found_in_scaled_counts_only(log_unit, seed):
    rng, unit = np.random.default_rng(seed), 10**log_unit
    counts = 1 + rng.poisson(rng.lognormal(2.5, 1.2, 60))
    written = np.array([float(f"{x:.6g}") for x in counts * unit])
    assert counting_unit(written) == pytest.approx(unit, rel=1e-4)
    assert counting_unit(written * rng.lognormal(0, 0.1, 60)) is None


def test_transfers_are_fitted_and_their_absence_is_noticed():
    protocol = {"transfer_every": 8, "dilution": 20}
    table = experiment(times=(0, 2, 5, 8, 9, 12, 16, 17, 20, 24), **protocol)
    fit = fitcomp.fit(table, **QUICK, **protocol)
    assert_recovers(fit)
    assert "looks_diluted" not in codes(fit)
    assert "looks_diluted" in codes(fitcomp.fit(table, **QUICK))


def test_a_dilution_column_sets_the_protocol_of_the_outcome():
    """The pair coexists undisturbed, but under these transfers B cannot keep up."""
    table = experiment(times=(0, 2, 5, 8, 12, 16, 20, 24), transfer_every=8, dilution=100)
    fit = fitcomp.fit(
        table.assign(dilution=np.where(table["time"].isin([8, 16]), 100, np.nan)), **QUICK
    )
    assert fit.to_dict()["protocol"] == {"transfer_every": 8, "dilution": 100, "loss_rate": 0}
    assert outcomes(fit)["first_wins"] > 0.9
    assert fit.outcome(dilution=1).to_dict()["pairs"][0]["outcomes"]["coexistence"] > 0.9


def test_nuts_takes_over_where_emcee_fails(monkeypatch):
    monkeypatch.setattr("fitcomp.inference.samplers.ensemble._MOST_EVALUATIONS", 0)
    for move in ("IndependenceMove", "DifferenceMove"):
        monkeypatch.setattr(
            f"fitcomp.inference.samplers.moves.{move}.propose",
            lambda _, model, state: (state, None),
        )
    table = fitcomp.read(experiment(replicates=1))
    settings = Settings(noise="lognormal", variation="none", initial="fixed", ess=100)
    diagnostics = infer(table, settings, checks=False).diagnostics
    assert (diagnostics["sampler"], diagnostics["converged"]) == ("nuts", True)


def as_fractions(table):
    totals = table.groupby(["culture", "replicate", "time"])["abundance"].transform("sum")
    fractions = table.assign(abundance=table["abundance"] / totals, measure="fraction")
    return fractions, table.assign(
        abundance=totals, species="total", measure="total"
    ).drop_duplicates()


def test_totals_and_fractions_stand_in_for_counts():
    table = experiment()
    mixed = table["culture"] == "A+B"
    fractions, totals = as_fractions(table[mixed])
    fit = fitcomp.fit(
        pd.concat([table[~mixed].assign(measure="abundance"), fractions, totals]), **QUICK
    )
    assert_recovers(fit)
    assert "relative_only" not in codes(fit)
    assert "relative_only" in codes(fitcomp.fit(fractions, **QUICK))


def test_a_pair_never_grown_together_is_like_its_species_other_pairs():
    """Every species harms A strongly, and the others weakly."""
    harm = np.where(np.eye(5), 1.0, np.array([1.2, 0.3, 0.3, 0.3, 0.3])[:, None])
    truth = Truth(tuple("ABCDE"), np.full(5, 0.8), np.full(5, 500.0), harm)
    table = experiment(truth=truth, replicates=1, step=0.1).query("culture != 'A+E'")
    found = fitcomp.fit(table, **QUICK).draws.median()
    assert found["alpha[A,E]"] > found["alpha[E,A]"] + 0.25


def test_a_community_pools_its_interactions():
    rng = np.random.default_rng(0)
    truth = Truth.near_boundaries(rng, n=4, centre=0.4, spread=0.1)
    table = experiment(truth=truth, replicates=2)
    table = table[table["culture"] != "A+D"]
    fit = fitcomp.fit(table, **QUICK)
    assert "pair_not_grown_together" in codes(fit)
    unseen = fit.draws["alpha[A,D]"] * fit.draws["K[D]"] / fit.draws["K[A]"]
    assert unseen.median() == pytest.approx(0.4, abs=0.2) and unseen.quantile(0.9) < 1


@pytest.mark.parametrize(
    "options, message",
    [
        ({"noise": "poisson"}, "--noise takes"),
        ({"noise": "counts"}, "--count-unit"),
        ({"fix": {"K[C]": 1}}, "no parameter 'K\\[C\\]'"),
        ({"fix": {"K[A]": -1}}, "above 0"),
        ({"prior": {"r[A]": "gamma(1, 2)"}}, "Write normal"),
        ({"prior": {"r[A]": "uniform(-1, 2)"}}, "cannot be negative"),
        ({"transfer_every": 4}, "both"),
        ({"level": 95}, "between 0 and 1"),
        ({"method": "lsq", "noise": "robust"}, "Least squares takes"),
        ({"detection_limit": {"C": 1}}, "names 'C'"),
        ({"nosie": "normal"}, "Did you mean 'noise'"),
    ],
)
def test_bad_options_say_what_to_do(options, message):
    with pytest.raises(fitcomp.FitcompError, match=message):
        fitcomp.fit(experiment(replicates=1), **options)


def test_too_few_points_and_pooled_treatments_are_refused():
    with pytest.raises(fitcomp.DataError, match="too few points"):
        fitcomp.fit(experiment(times=(0, 5), replicates=1))
    table = experiment(replicates=4)
    with pytest.raises(fitcomp.DataError, match="--by drug"):
        fitcomp.fit(table.assign(drug=np.where(table["replicate"] > 2, "yes", "no")))


def test_a_sheet_that_is_not_yet_filled_in_says_so():
    with pytest.raises(fitcomp.DataError, match="every abundance is blank"):
        fitcomp.fit(fitcomp.simulate().table.assign(abundance=np.nan))
