"""Each warning fires on data made to deserve it, and seldom on data that the model describes."""

import numpy as np
import pytest
from scipy import stats

import fitcomp
from analyses.calibration import MISFIT
from analyses.truth import Truth, grow, measured
from fitcomp.inference.checks import limits
from fitcomp.inference.density.posterior import Posterior
from fitcomp.inference.density.problem import build_problem
from fitcomp.inference.infer import infer
from fitcomp.inference.samplers.modes import find_modes
from fitcomp.inference.settings import Settings
from fitcomp.observation.noise import FAMILIES

TRUTH = Truth(
    ("A", "B"), np.array([0.8, 0.6]), np.array([1000.0, 800.0]), np.array([[1, 0.5], [0.4, 1]])
)


def clean(seed=0, times=range(18), truth=TRUTH, **options):
    rng = np.random.default_rng(seed)
    return measured(grow(truth, rng, times, **{"vessel_sd": 0.04} | options), rng, 0.08)


def warned(table, **options):
    settings = Settings(**{"model": "lv", "noise": "lognormal", "method": "laplace"} | options)
    return {each.code: each.message for each in infer(fitcomp.read(table), settings).cautions}


def test_false_alarms_of_misfit_are_rare():
    tables = [clean(seed, vessel_sd=0.1, process_sd=0.05) for seed in range(25)]
    alarms = sum(bool(MISFIT & warned(table).keys()) for table in tables)
    assert stats.binomtest(alarms, len(tables), 0.07, "greater").pvalue > 0.002


def test_a_lag():
    table = clean(inoculum=0.005)
    waiting = [table[table["time"] == 0].assign(time=-t) for t in (1, 2, 3)]
    rng = np.random.default_rng(1)
    table = fitcomp.read(
        [table, *(measured(each, rng, 0.08) for each in waiting)], vessels="same"
    ).table
    assert "lag" in warned(table.assign(time=table["time"] + 3))["misfit"]


@pytest.mark.parametrize(
    "word, factor",
    [
        ("declines", lambda t: np.exp(-0.2 * np.maximum(t - 10, 0))),
        ("overshoots", lambda t: 1 + 1.5 * np.exp(-(((t - 8) / 1.5) ** 2))),
    ],
)
def test_a_fall_after_the_peak(word, factor):
    table = clean()
    assert (
        word in warned(table.assign(abundance=table["abundance"] * factor(table["time"])))["misfit"]
    )


def test_monocultures_and_mixtures_that_disagree():
    table, faster = (
        clean(),
        clean(truth=Truth(TRUTH.names, TRUTH.r * [1.6, 1], TRUTH.K, TRUTH.alpha)),
    )
    table = table.where(table["culture"] != "A+B", faster)
    assert "r[A]" in warned(table)["cultures_disagree"]


def test_an_outlying_vessel():
    table, poor = (
        clean(),
        clean(truth=Truth(TRUTH.names, TRUTH.r, TRUTH.K * 0.4, TRUTH.alpha), inoculum=0.05),
    )
    table = table.where((table["culture"] != "B") | (table["replicate"] != 2), poor)
    message = warned(table)["outlying_vessel"]
    assert "(B, replicate 2)" in message and message.count("replicate ") == 1


def test_a_capacity_never_approached_leaves_parameters_at_their_priors():
    found = warned(clean(times=range(5), inoculum=0.001), method="mcmc", ess=200)
    assert "A and B never approached" in found["capacity_not_reached"]
    assert "alpha[" in found["prior_dominated"]
    assert not {"capacity_not_reached", "prior_dominated", "no_replicates"} & warned(clean()).keys()


def test_cultures_that_only_double_do_not_show_their_capacity():
    assert "capacity_not_reached" in warned(clean(times=np.arange(9) / 5, inoculum=0.25))


def test_cultures_that_never_change_get_no_trusted_verdict():
    table = clean().assign(abundance=100.0)
    with pytest.raises(fitcomp.DataError, match="no reading ever changes"):
        fitcomp.fit(table)
    fit = fitcomp.fit(
        measured(table, np.random.default_rng(0), 0.05), noise="lognormal", method="laplace"
    )
    assert fit.verdict.startswith("UNRELIABLE")
    assert "no_growth" not in warned(clean())


def test_no_replicates():
    assert "prior carries" in warned(clean(replicates=1))["no_replicates"]


def test_a_fit_that_did_not_converge_says_so_before_any_number(monkeypatch):
    monkeypatch.setattr("fitcomp.inference.samplers.ensemble._MOST_EVALUATIONS", 0)
    monkeypatch.setattr("fitcomp.inference.samplers.convergence.MOST_RHAT", 1.0 + 1e-9)
    fit = fitcomp.fit(clean(replicates=1), noise="lognormal", sampler="emcee", ess=200)
    assert not fit.to_dict()["diagnostics"]["converged"]
    text = " ".join(str(fit).split())
    assert text.index("did not converge") < min(text.index(digit) for digit in "0123456789")
    assert "not_converged" in text


def test_several_modes_are_found_and_named():
    """Totals of two species that are never told apart fit as well with the two exchanged."""
    unlike = Truth(TRUTH.names, np.array([1.5, 0.3]), np.array([100.0, 1000.0]), np.eye(2))
    table = clean(times=range(26), truth=unlike, inoculum=2 / unlike.K, replicates=1)
    table = table[table["culture"] == "A+B"]
    totals = table.groupby(["culture", "replicate", "time"], as_index=False)["abundance"].sum()
    members = table[table["time"] == 0].assign(abundance=np.nan, measure="abundance")
    experiment = fitcomp.read(
        [members, totals.assign(species="total", measure="total")], vessels="same"
    )
    settings = Settings(fix={"alpha[A,B]": 0, "alpha[B,A]": 0}, variation="none")
    posterior = Posterior(build_problem(experiment, settings), FAMILIES["lognormal"])
    modes = find_modes(posterior, np.random.default_rng(0), tries=12)
    (caution,) = limits.several_modes(posterior, np.array([mode.theta for mode in modes]))
    assert caution.code == "several_modes"
    ordinary = warned(clean())
    assert "several_modes" not in ordinary


def test_variation_that_hides_a_gross_error():
    table = clean()
    other_unit = table["abundance"].where(
        table["replicate"] != table["replicate"].iloc[0], 10 * table["abundance"]
    )
    fit = fitcomp.fit(table.assign(abundance=other_unit), method="laplace", noise="lognormal")
    assert fit.verdict.startswith("UNRELIABLE: the vessels differ")
    assert "large_variation" not in warned(clean(vessel_sd=0.2))


def test_readings_that_pile_up_at_a_limit():
    def messages(table):
        found = limits.design_cautions(build_problem(fitcomp.read(table), Settings()))
        return " ".join(each.message for each in found if each.code == "clipped_readings")

    table = clean(inoculum=0.005)
    readings = table["abundance"]
    assert "A reads exactly 900 " in messages(table.assign(abundance=readings.clip(upper=900)))
    assert "B reads exactly 30 " in messages(table.assign(abundance=readings.clip(lower=30)))
    assert not messages(table.assign(abundance=readings.astype(object).where(readings > 30, "<30")))
    rounded = [clean(seed).round({"abundance": -1}) for seed in range(40)]
    alarms = sum(bool(messages(each)) for each in rounded)
    assert stats.binomtest(alarms, len(rounded), 0.01, "greater").pvalue > 0.002
