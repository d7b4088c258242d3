"""Each vessel's own course, and forecasts that continue it, against closed forms and truth."""

import json
import shutil
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp
from scipy.optimize import curve_fit
from scipy.stats import norm

import fitcomp
from analyses.truth import Truth, grow, measured
from fitcomp.errors import FitcompWarning
from fitcomp.models.base import PROCESS, VARIATION
from fitcomp.workflows.fit.paths import pair_paths
from tests import fits

TRUTH = Truth(
    ("A", "B"), np.array([0.8, 0.6]), np.array([100.0, 80.0]), np.array([[1, 0.4], [0.5, 1]])
)
KEYS = ["culture", "replicate", "time", "species"]
SIZES = {"vessel_sd": 0.15, "process_sd": 0.06}
TRANSFERS = {"transfer_every": 6, "dilution": 8}


def knowing(table, values, noise="lognormal", **settings):
    """Return a fit of the table whose every draw is `values`."""
    draws = pd.DataFrame(values, index=range(400))
    return fits.invented(table, draws=draws, noise=noise, settings=settings)


def knowing_the_truth(table, **settings):
    values = TRUTH.parameters | {f"sigma[{name}]": 0.15 for name in ("A", "B", "total", "fraction")}
    sizes = [SIZES["process_sd"], SIZES["vessel_sd"], SIZES["vessel_sd"]]
    values |= {p.name: size for p, size in zip(VARIATION, sizes, strict=True)}
    return knowing(table, values, level=0.8, **settings)


def simulated(seed, replicates, **options):
    rng = np.random.default_rng(seed)
    times = (0, 2, 4, 6, 9, 12, 15, 18)
    true = grow(TRUTH, rng, times, replicates=replicates, inoculum_sd=0.3, **SIZES, **options)
    true["replicate"] = true["replicate"].astype(str)
    return true, measured(true, rng)


def covered(found, true):
    both = found.merge(true, on=KEYS)
    return both["abundance"].between(both["lower"], both["upper"]).mean()


def far_from_capacity():
    """Log abundance is then x0 + r t plus a random walk, so all is jointly normal."""
    times, logs = np.array([0, 1, 2, 3.5, 4, 6]), np.array([0.1, 0.7, np.nan, 1.5, 2.4, 2.9])
    table = pd.DataFrame({"culture": "A", "time": times, "species": "A", "abundance": np.exp(logs)})
    values = {"r[A]": 0.5, "K[A]": 1e12, "sigma[A]": 0.2, PROCESS.name: 0.15}

    def given_the_readings(at):
        def covariance(s, t):
            return 1.5**2 + 0.15**2 * np.minimum.outer(s, t)

        t, y = times[~np.isnan(logs)], logs[~np.isnan(logs)]
        gain = covariance(at, t) @ np.linalg.inv(covariance(t, t) + 0.2**2 * np.eye(len(t)))
        mean = 0.1 + 0.5 * at + gain @ (y - 0.1 - 0.5 * t)
        return mean, np.diag(covariance(at, at) - gain @ covariance(t, at))

    return table, knowing(table, values), given_the_readings


def test_the_course_is_the_conditional_normal_where_the_model_is_linear():
    table, fit, exact = far_from_capacity()
    found = fit.courses(fine=True)
    mean, variance = exact(found["time"].to_numpy())
    assert_allclose(np.log(found["median"]), mean, atol=1e-4)
    assert_allclose(np.log(found["upper"]) - mean, norm.ppf(0.975) * variance**0.5, rtol=3e-3)
    assert list(fit.courses()["time"]) == list(table["time"])


def test_a_running_forecast_is_the_conditional_normal_where_the_model_is_linear():
    table, fit, exact = far_from_capacity()
    asked = pd.concat([table, table.tail(1).assign(time=9.0, abundance=np.nan)])
    [row] = fit.predict(asked, running=True, level=0.5).itertuples()
    [mean], [variance] = exact(np.array([9.0]))
    sd = (variance + 0.2**2) ** 0.5
    # The standard error of a quartile of 1,000 draws is 0.043 SD.
    expected = norm.ppf([0.25, 0.5, 0.75], mean, sd)
    assert_allclose(np.log([row.lower, row.median, row.upper]), expected, atol=4 * 0.043 * sd)


@pytest.mark.parametrize("protocol", [{}, TRANSFERS])
def test_courses_cover_the_true_abundances_and_beat_the_readings(protocol):
    true, read = simulated(0, 25, **protocol)
    found = knowing_the_truth(read, **protocol).courses()
    assert len(found) == len(true)
    # 100 series, each worth two or three independent errors: a standard error of about 0.025.
    assert covered(found, true) == pytest.approx(0.8, abs=0.08)
    both = found.merge(true, on=KEYS)
    assert np.log(both["median"] / both["abundance"]).std() < 0.7 * 0.15


def test_totals_and_fractions_give_each_species_course():
    true, _ = simulated(1, 40)
    true = true[true["culture"] == "A+B"]
    total = true.groupby(KEYS[:3])["abundance"].transform("sum")
    fractions = true.assign(abundance=true["abundance"] / total, measure="fraction")
    totals = true.assign(abundance=total, species="total", measure="total").drop_duplicates(KEYS)
    read = measured(pd.concat([fractions, totals]), np.random.default_rng(2))
    found = knowing_the_truth(read).courses()
    for measure, truth in (("abundance", true), ("total", totals), ("fraction", fractions)):
        assert covered(found[found["measure"] == measure], truth) == pytest.approx(0.8, abs=0.12)


def test_without_variation_the_course_is_the_least_squares_logistic():
    """Errors of one size say little of the inoculum at first, so one pass would not find it."""
    times = np.arange(0.0, 16, 2)

    def logistic(times, start):
        return 100 / (1 + (100 / start - 1) * np.exp(-0.8 * times))

    read = logistic(times, 0.3) + np.array([2.5, 0.5, -1, 1, -1, 1, 0, -1])
    table = pd.DataFrame({"culture": "A", "time": times, "species": "A", "abundance": read})
    fit = knowing(table, {"r[A]": 0.8, "K[A]": 100.0, "sigma[A]": 1.0}, noise="normal")
    [start], _ = curve_fit(logistic, times, read, [0.3])
    assert_allclose(fit.courses()["median"], logistic(times, start), rtol=0.02)


def test_growth_that_went_unread_stays_below_the_plateau():
    times = [0.0, 20.0, 22.0, 24.0]
    table = pd.DataFrame({"culture": "A", "time": times, "species": "A"}).assign(
        abundance=[0.1, 100, 100, 100]
    )
    found = knowing(table, {"r[A]": 0.8, "K[A]": 100.0, "sigma[A]": 1.0}).courses(fine=True)
    start = 0.1 * np.exp(norm.ppf(0.975) * (1 + 1.5**-2) ** -0.5)
    exact = 100 / (1 + (100 / start - 1) * np.exp(-0.8 * found["time"]))
    assert found["upper"].max() < 100.1
    # A normal distribution on the log scale is 39% too high where it meets the plateau.
    assert (found["upper"] / exact).between(0.99, 1.4).all()


def test_the_course_allows_for_a_lag_a_background_and_an_efficiency():
    times, rows, true = np.arange(0.0, 25, 2), [], []
    r, capacity, lag, background, efficiency = 0.8, 100.0, 4.0, 3.0, 0.7

    def growth(t, n):
        awake = 1 / (1 + np.expm1(r * lag) * np.exp(-r * t))
        return awake * r * n * (1 - (0.6 * n + 0.4 * n.sum()) / capacity)

    for members, counted in ((["A"], 1.0), (["B"], 1.0), (["A", "B"], efficiency)):
        start = [1.0, 2.0][: len(members)]
        paths = solve_ivp(growth, (0, 24), start, t_eval=times, rtol=1e-9).y
        for name, path in zip(members, paths, strict=True):
            read = counted * path + background
            rows += [("+".join(members), name, *each) for each in zip(times, read, strict=True)]
            true += list(path)
    table = pd.DataFrame(rows, columns=["culture", "species", "time", "abundance"])
    each = {"r": r, "K": capacity, "lag": lag, "background": background, "sigma": 0.01}
    values = {f"{kind}[{name}]": value for kind, value in each.items() for name in "AB"}
    fit = knowing(table, values | {"alpha[A,B]": 0.4, "alpha[B,A]": 0.4, "efficiency": efficiency})
    both = table.assign(true=true).merge(fit.courses(), on=["culture", "species", "time"])
    assert len(both) == len(table)
    assert_allclose(both["median"], both["true"], rtol=0.01)
    assert_allclose(both["expected"], both["abundance"], rtol=0.01)
    (path,) = pair_paths(fit, "A", "B")  # the phase plane's dots are true abundances too
    assert_allclose(path.readings.T.ravel(), true[-2 * len(times) :], rtol=0.01)

    mixed = table[table["culture"] == "A+B"]
    asked = mixed.assign(abundance=mixed["abundance"].where(mixed["time"] <= 8))
    later = fit.predict(asked, running=True).merge(mixed, on=["species", "time"])
    assert_allclose(later["median"], later["abundance"], rtol=0.01)


def test_a_vessels_course_does_not_depend_on_which_others_are_asked_for():
    fit = fits.invented()
    alone = fit._courses([("A+B", "2")])
    fit.courses()
    pd.testing.assert_frame_equal(alone, fit._courses([("A+B", "2")]).reset_index(drop=True))


def test_a_species_added_late_has_no_course_before():
    table = fits.table(replicates=1).query("culture == 'A+B' and (species == 'A' or time >= 4)")
    found = fits.invented(table).courses()
    assert set(found[KEYS].itertuples(index=False)) == set(table[KEYS].itertuples(index=False))


def test_the_first_figure_follows_gauses_plateaus(public):
    fit = fitcomp.fit(public("tidy/gause_paramecium.csv"), method="laplace", noise="growing")
    for ax in fit.plot.data()[:2]:
        [line] = [each for each in ax.lines if each.get_linestyle() == "-"]
        time, read = np.concatenate([each.get_xydata() for each in ax.lines if each is not line]).T
        above = (read > np.interp(time, *line.get_data()))[time > 10]
        assert 0.2 < above.mean() < 0.8


def test_a_released_fit_gains_its_courses_with_its_report(command):
    shutil.copytree(Path(__file__).parents[1] / "fixtures" / "format-1", "old")
    assert command("report", "old").code == 0
    saved, fit = pd.read_csv("old/tables/courses.csv"), fitcomp.load("old")
    assert len(saved) == len(fit.experiment.table)
    assert_allclose(saved["median"], fit.courses()["median"])


def test_running_forecasts_cover_what_comes_and_are_narrower():
    fit = knowing_the_truth(simulated(3, 1, **TRANSFERS)[1], **TRANSFERS)
    read = simulated(4, 12, **TRANSFERS)[1].query("culture == 'A+B'")
    asked = read.assign(abundance=read["abundance"].where(read["time"] <= 12))
    found = fit.predict(asked, running=True)
    assert set(found["time"]) == {15, 18} and len(found) == 48
    assert covered(found, read) == pytest.approx(0.8, abs=0.19)  # 3 standard errors
    both = found.merge(fit.predict(asked, running=False), on=KEYS, suffixes=("", "_new"))
    widths = [np.log(both[f"upper{x}"] / both[f"lower{x}"]).mean() for x in ("", "_new")]
    assert widths[0] < 0.8 * widths[1]


def test_new_readings_choose_among_the_draws_but_those_of_the_fit_count_once():
    table = fits.table(replicates=1)
    fit = fits.invented(table, draws=fits.draws(coexisting=0.5))
    mixed = table.query("culture == 'A+B'")
    asked = pd.concat([mixed, mixed.query("time == 20").assign(time=60.0, abundance=np.nan)])

    def lowest(table):
        return fit.predict(table, running=True).set_index("species")["lower"]["B"]

    assert lowest(asked) < 1
    assert lowest(asked.assign(abundance=1.001 * asked["abundance"])) > 50


def test_zeros_and_a_planned_invasion_in_a_running_vessel():
    rows = [(0, "A", 0), (4, "A", 20), (8, "A", 85), (10, "A", None)]
    rows += [(12, "B", 1), (12, "A", None), (40, "B", None)]
    asked = pd.DataFrame(rows, columns=["time", "species", "abundance"]).assign(culture="new")
    found = fits.invented().predict(asked, running=True).set_index(["time", "species"])["median"]
    assert list(found.index) == [(10, "A"), (12, "A"), (40, "B")]
    assert found[40, "B"] == pytest.approx(100 / 1.4, rel=0.1)


def test_readings_that_go_unused_are_reported(command):
    fit, table = fits.invented(), fits.table(replicates=1).query("culture == 'A'")
    asked = table.assign(abundance=table["abundance"].where(table["time"] <= 6))
    with pytest.warns(FitcompWarning, match="does not use 3 later readings"):
        fit.predict(asked)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        fit.predict(asked, running=False)
        fit.predict(table)
        fit.predict(table.assign(abundance=table["abundance"].where(table["time"] == 0)))
    with pytest.raises(fitcomp.DataError, match="no row after a vessel's latest reading"):
        fit.predict(table, running=True)

    fit.save("saved", report=False)
    asked.to_csv("so_far.csv", index=False)
    plain = command("predict", "saved", "so_far.csv", "--json")
    assert "add --running" in plain.err and json.loads(plain.out)["unused_readings"] == 3
    running = command("predict", "saved", "so_far.csv", "--json", "--running")
    assert not running.err and json.loads(running.out)["unused_readings"] == 0
    assert json.loads(running.out)["forecast"][0]["time"] == 8
