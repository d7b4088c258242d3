"""Known parameters, against values computed independently with SciPy."""

import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy.integrate import solve_ivp
from scipy.stats import multivariate_normal

import fitcomp
from tests import fits

PAIR = {"r": [0.8, 0.6], "K": [100, 80]}
FLAGS = ("--r", "0.8,0.6", "--K", "100,80")


def pair(**options):
    return fitcomp.outcome(**PAIR | options).to_dict()["pairs"][0]


def community(alpha, r=None, **options):
    n = len(alpha)
    result = fitcomp.outcome(r=r or [1] * n, K=[1] * n, alpha=alpha, **options)
    return result.to_dict()["community"]


def cyclic(a, b):
    return [[1, a, b], [b, 1, a], [a, b, 1]]


def values(intervals):
    return [v["estimate"] for v in (intervals.values() if type(intervals) is dict else intervals)]


@pytest.mark.parametrize(
    "alpha, outcome, rates, overlap, ratio, point, eigenvalues",
    [
        ((0.5, 0.4), "coexistence", (0.48, 0.3), 0.44721, 1.11803, (75, 50), (-0.24738, -0.72762)),
        ((0.3, 1.6), "first_wins", (0.608, -0.6), 0.69282, 2.88675, None, None),
        ((1.5, 0.4), "second_wins", (-0.16, 0.3), 0.77460, 0.64550, None, None),
        (
            (1.5, 1.2),
            "priority_effect",
            (-0.16, -0.3),
            1.34164,
            1.11803,
            (25, 50),
            (0.0902, -0.6652),
        ),
    ],
)
def test_the_four_outcomes(alpha, outcome, rates, overlap, ratio, point, eigenvalues):
    found = pair(alpha=alpha)
    assert found["outcome"] == outcome and found["outcomes"][outcome] == 1
    assert "probab" not in found["verdict"]
    assert values(found["invasion_rates"]) == approx(rates)
    assert found["niche_overlap"]["estimate"] == approx(overlap, abs=1e-5)
    assert found["fitness_ratio"]["estimate"] == approx(ratio, abs=1e-5)
    both = found["equilibria"][2]
    assert both["feasible"] == (point is not None)
    assert both["stable"] == (outcome == "coexistence")
    if point:
        assert values(both["abundance"]) == approx(point)
        assert values(both["eigenvalues"]) == approx(eigenvalues, abs=1e-5)


def test_rival_metrics():
    found = pair(r=[1, 0.5], K=[100, 200], alpha=[0.3, 0.8])
    assert values(found["carroll"]) == approx([0.510102, 1.224745], abs=1e-6)
    assert values(found["spaak"]["niche_difference"]) == approx([0.510102] * 2, abs=1e-6)
    assert values(found["spaak"]["fitness_difference"]) == approx([0.183503, -0.224745], abs=1e-6)
    assert values(found["saavedra"]) == approx([0.316618, 1.007299], abs=1e-6)


def test_time_to_exclusion():
    found = pair(alpha=[0.3, 1.6], inoculum=[10, 10], excluded_below=1)["from_inoculum"]
    assert found["time_to_exclusion"]["B"]["time"]["estimate"] == approx(9.00376, abs=1e-4)


@pytest.mark.parametrize("coexisting, losers", [(0.995, []), (0.8, ["B"])])
def test_a_few_draws_give_no_time_to_exclusion(coexisting, losers):
    found = fits.invented(draws=fits.draws(coexisting)).outcome(inoculum=[10, 10]).to_dict()
    assert list(found["pairs"][0]["from_inoculum"]["time_to_exclusion"]) == losers


def test_a_protocol_is_stated_in_the_unit_of_time():
    fit = fits.invented(fits.table().assign(time_unit="h"))
    assert "No transfers or loss were stated" in repr(fit)
    assert "20-fold dilution every 24 h." in repr(fit.outcome(transfer_every=24, dilution=20))


def test_time_to_exclusion_under_transfers_is_the_first_reading_below():
    found = pair(alpha=[0.5, 0.4], inoculum=[10, 10], transfer_every=9, dilution=100)
    n, time = np.array([1000.0, 1000.0]), 0

    def slope(_, n):
        return PAIR["r"] * n * (1 - [[1, 0.5], [0.4, 1]] @ n / PAIR["K"])

    while n[1] > 0.1:
        n, time = solve_ivp(slope, (0, 9), n / 100, rtol=1e-9, atol=1e-14).y[:, -1], time + 9
    assert found["from_inoculum"]["time_to_exclusion"]["B"]["time"]["estimate"] == time


@pytest.mark.parametrize("second, winner", [(24.6, "first_wins"), (24.8, "second_wins")])
def test_the_separatrix_divides_the_winners(second, winner):
    found = pair(alpha=[1.5, 1.2], inoculum={"B": second, "A": 10})["from_inoculum"]
    assert found["separatrix"]["estimate"] == approx(24.6758, abs=2e-4)
    assert found["outcomes"][winner] == 1


@pytest.mark.parametrize(
    "every, rates, outcome",
    [(12, (0.30091, 0.06015), "coexistence"), (9, (0.24121, -0.01980), "first_wins")],
)
def test_transfers(every, rates, outcome):
    found = pair(alpha=[0.5, 0.4], transfer_every=every, dilution=100)
    assert values(found["invasion_rates"]) == approx(rates, abs=1e-5)
    assert found["outcome"] == outcome


@pytest.mark.parametrize(
    "alpha, loss, outcome",
    [
        ((0.5, 0.4), 0.7, "first_wins"),
        ((0.5, 0.4), 0.9, "washout"),
        ((0.5, -2.0), 0.7, "coexistence"),  # B cannot live alone, but A helps it
        ((-1.0, -2.0), 0.0, "unbounded"),
        ((-0.4, -2.0), 0.0, "coexistence"),
        ((-1.0, -2.0), 0.9, "washout"),
    ],
)
def test_loss_and_facilitation(alpha, loss, outcome):
    assert pair(alpha=alpha, loss_rate=loss)["outcome"] == outcome


def test_strong_mutualists_run_away_from_a_large_inoculum_where_a_small_one_dies():
    for start, outcome in ((1, "washout"), (500, "unbounded")):
        found = pair(alpha=[-1, -2], loss_rate=0.9, inoculum=[start, start])
        assert found["from_inoculum"]["outcomes"][outcome] == 1


@pytest.mark.parametrize("alpha", [(1.25, 0.4), (1.25, 1.2), (1.25, 0.8)])
def test_an_exact_tie_is_on_the_boundary(alpha):
    assert "on the boundary" in pair(alpha=alpha)["verdict"]
    assert "boundary" not in pair(alpha=np.add(alpha, 1e-6))["verdict"]


@given(
    st.lists(st.integers(-30, 30), min_size=2, max_size=2),
    st.floats(0, 1),
    st.floats(1e-3, 1e3),
    st.floats(1e-6, 1e9),
)
def test_units_and_order_change_no_outcome(tenths, loss, time, size):
    a, b = np.array(tenths) / 10 + 0.013
    changed = pair(
        r=[0.6 * time, 0.8 * time],
        K=[80, 100 * size],
        alpha=[b / size, a * size],
        species=["B", "A"],
        loss_rate=loss * time,
    )
    assert changed["outcome"] == pair(alpha=[a, b], loss_rate=loss)["outcome"]


def test_three_coexist_although_no_pair_does():
    found = community(cyclic(0.5, 1.2))
    assert values(found["equilibrium"]) == approx([0.37037] * 3, abs=1e-5)
    assert found["stable"] == found["permanent"] == found["all_survive"] == 1
    assert found["loops"] == [{"species": ["A", "B", "C"], "probability": 1}]
    assert values(found["invasion_rates"]) == approx([0.5] * 3)


def test_a_heteroclinic_cycle_does_not_persist():
    found = community(cyclic(0.8, 1.5))
    assert values(found["equilibrium"]) == approx([0.30303] * 3, abs=1e-5)
    assert found["leading_eigenvalue"]["estimate"] == approx(0.04545, abs=1e-5)
    assert found["feasible"] == 1
    assert found["stable"] == found["persistent"] == found["all_survive"] == 0


def test_a_slow_heteroclinic_cycle_is_not_called_persistent():
    found = community(cyclic(0.8, 1.21))
    assert found["persistent"] == 0 and "not shown to persist" in found["verdict"]


@pytest.mark.parametrize("alpha", [cyclic(1, 1), cyclic(0.8, 1.2)])
def test_neutral_communities_are_on_the_boundary(alpha):
    found = community(alpha)
    assert found["on_boundary"] and found["persistent"] == 1 and found["stable"] == 0


def test_four_persist_with_no_stable_point():
    alpha = [[1, 1.09, 1.52, 0], [0, 1, 0.44, 1.36], [2.33, 0, 1, 0.47], [1.21, 0.51, 0.35, 1]]
    r = [1, 0.72, 1.53, 1.27]
    found = community(alpha, r)
    assert values(found["equilibrium"]) == approx([0.3013, 0.45865, 0.13077, 0.35574], abs=1e-5)
    assert found["leading_eigenvalue"]["estimate"] == approx(0.04143, abs=1e-5)
    assert (found["stable"], found["persistent"], found["stable_states"]) == (0, 1, [])
    assert found["all_survive"] > 0.95
    b = np.array(r)[:, None] * alpha
    orthant = multivariate_normal(cov=np.linalg.inv(b.T @ b), seed=0).cdf(np.zeros(4))
    assert found["saavedra"]["omega"]["estimate"] == approx(16 * orthant, rel=0.02)


def test_alternative_states_follow_the_inoculum():
    found = community([[1, 0.2, 2], [0.2, 1, 2], [2, 2, 1]], inoculum=[0.01, 0.01, 0.5])
    assert sorted(state["species"] for state in found["stable_states"]) == [["A", "B"], ["C"]]
    assert found["alternative_states"] == 1 and found["intransitive"] == 0
    assert found["survival"] == {"A": 0, "B": 0, "C": 1}


def test_a_community_of_strong_mutualists_is_unbounded():
    found = community(cyclic(-0.6, -0.6))
    assert found["unbounded"] == 1 and found["persistent"] == 0
    assert "without limit" in found["verdict"]


def test_the_command_prints_the_verdict_first_or_only_json(command):
    text = command("outcome", *FLAGS, "--alpha", "0.3,1.6", "--species", "yeast,\x1b[31mcoli").out
    assert text.startswith("yeast excludes") and "\x1b" not in text
    printed = json.loads(command("outcome", *FLAGS, "--alpha", "0.5,0.4", "--json").out)
    assert printed == fitcomp.outcome(**PAIR, alpha=[[1, 0.5], [0.4, 1]]).to_dict()


def test_names_stay_text_in_a_notebook():
    page = fitcomp.outcome(**PAIR, alpha=[0.5, 0.4], species=["<i>x", "y"])._repr_html_()
    assert "&lt;i&gt;x and y coexist" in page and "<i>x" not in page


@pytest.mark.parametrize(
    "extra, message",
    [
        ((), "all of --r, --K and --alpha"),
        (("--alpha", "1,2", "folder"), "either the folder"),
        (("--alpha", "0.5"), "--alpha has 1 value."),
        (("--alpha", "2,1,1,2"), "diagonal must be 1"),
        (("--alpha", "1,x"), "not a number"),
        (("--alpha", "1,2", "--r", "1,-1"), "--r must be above 0"),
        (("--alpha", "1,2", "--K", "1,2,3"), "--K has 3"),
        (("--alpha", "1,2", "--species", "A,A"), "twice"),
        (("--alpha", "1,2", "--inoculum", "1"), "one abundance for each"),
        (("--alpha", "1,2", "--excluded-below", "1"), "with an --inoculum"),
        (("--alpha", "1,2", "--dilution", "10"), "need both"),
    ],
)
def test_bad_input_gets_one_message(command, extra, message):
    finished = command("outcome", *FLAGS, *extra)
    assert finished.code == 1 and message in finished.err and not finished.out
