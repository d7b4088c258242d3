import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import fitcomp
from analyses.truth import Truth, grow, measured
from tests import fits

TRUTH = Truth(
    ("A", "B"), np.array([0.8, 0.6]), np.array([100.0, 80.0]), np.array([[1, 0.3], [1.6, 1]])
)
KEYS = ["culture", "replicate", "time", "species"]


def counted(seed, replicates, **options):
    rng = np.random.default_rng(seed)
    table = grow(
        TRUTH,
        rng,
        (0, 2, 4, 6, 9, 12, 24),
        replicates=replicates,
        inoculum=0.2,
        vessel_sd=0.15,
        **options,
    )
    return table.assign(
        abundance=rng.poisson(measured(table, rng, 0.05)["abundance"]),
        replicate=table["replicate"].astype(str),
    )


@pytest.fixture(scope="module")
def fit():
    return fitcomp.fit(counted(0, 10), noise="counts", method="laplace")


@pytest.mark.parametrize("protocol", [{}, {"transfer_every": 6, "dilution": 4}])
def test_forecasts_cover_new_vessels(fit, protocol):
    new = counted(1, 25, **protocol)
    both = fit.predict(new, level=0.8, **protocol).merge(new, on=KEYS)
    assert len(both) == (new["time"] > 0).sum()
    common = both[both["median"] > 20]
    # 75 vessels, whose readings share their luck, give a standard error of about 0.035.
    assert common["abundance"].between(common["lower"], common["upper"]).mean() == pytest.approx(
        0.8, abs=0.13
    )
    assert both["p_detected"].mean() == pytest.approx((both["abundance"] > 0).mean(), abs=0.04)
    assert_allclose(both.groupby(KEYS[:3])["mean_fraction"].sum(), 1)


def test_only_the_first_time_point_is_used(fit):
    new = counted(2, 1)
    blank = new.assign(abundance=new["abundance"].where(new["time"] == 0))
    pd.testing.assert_frame_equal(fit.predict(new), fit.predict(blank))
    with pytest.raises(fitcomp.DataError, match="has no abundance at time 0"):
        fit.predict(new.assign(abundance=new["abundance"].where(new["time"] > 0)))
    with pytest.raises(fitcomp.DataError, match="no species 'C'"):
        fit.predict(new.replace({"species": {"B": "C"}}))


def test_inocula_in_another_unit_are_refused():
    fit = fits.invented(fits.table().assign(abundance_unit="cells/µL"))
    assert len(fit.predict(fits.table().assign(abundance_unit="Cells / uL")))
    with pytest.raises(fitcomp.DataError, match="in 'cells/mL', the fit's in 'cells/µL'"):
        fit.predict(fits.table().assign(abundance_unit="cells/mL"))


def test_the_predict_command(fit, command):
    fit.save("saved", report=False)
    counted(3, 1).to_csv("new.csv", index=False)
    assert command("predict", "saved", "new.csv", "--out", "forecast.csv").code == 0
    assert_allclose(pd.read_csv("forecast.csv")["median"], fit.predict("new.csv")["median"])
    assert command("predict", "saved", "new.csv", "--out", "forecast.csv").code == 1
    assert len(json.loads(command("predict", "saved", "new.csv", "--json").out)["forecast"]) == 24


def test_a_simulation_without_noise_is_the_reference_trajectory():
    table = fitcomp.simulate(
        sigma=0, inoculum=10, times=[0, 10], cultures=[["A", "B"]], replicates=1
    ).table
    assert_allclose(table.loc[table["time"] == 10, "abundance"], [75.80328, 48.51114], rtol=1e-4)


def test_simulated_variation_has_the_stated_size():
    def spread(**options):
        table = fitcomp.simulate(
            sigma=0, times=np.arange(0, 41, 2), cultures=[["A"]], replicates=800, **options
        ).table
        return np.log(table.loc[table["time"] == 40, "abundance"]).std()

    assert spread(vessel_sd=0.1) == pytest.approx(0.1, rel=4 / 40)
    assert spread(process_sd=0.1) == pytest.approx(0.1 / (2 * 0.8) ** 0.5, rel=4 / 40)


def test_the_simulate_command_writes_the_truth_beside_the_table(command):
    assert command("simulate", "--out", "s.csv", "--species", "y,x", "--alpha", "1.5,0.4").code == 0
    truth = json.loads(Path("s.truth.json").read_text())
    assert truth["simulated"] and truth["parameters"]["alpha[y,x]"] == 1.5
    assert fitcomp.read("s.csv").species == ("x", "y")
    for bad in (["--out", "s.csv"], ["--model", "monod"], ["--sigma", "-1"], ["--culture", "Z"]):
        failed = command("simulate", *bad)
        assert failed.code == 1 and failed.err.startswith("Error: ")
