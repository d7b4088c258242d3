"""Outcomes, summaries and figures of many draws."""

import json
from io import BytesIO
from itertools import compress, product

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy.stats import norm

from fitcomp.data.protocol import Protocol
from fitcomp.errors import Caution, FitcompError
from fitcomp.models.lotka_volterra import LotkaVolterra
from fitcomp.prediction import culture
from fitcomp.prediction.assembly import assemble
from fitcomp.prediction.community import has_loop
from fitcomp.prediction.linear import Linear
from fitcomp.prediction.outcomes import invasion, numerical_invasion
from fitcomp.prediction.system import System
from fitcomp.workflows.outcome.figures import community as community_figures
from fitcomp.workflows.outcome.figures import pair as pair_figures
from fitcomp.workflows.outcome.run import assess


class Simulated(LotkaVolterra):
    """The same equations, for which no closed form is known to exist."""

    linear = False


def system(names="AB", *, mean=1.0, sd=1.0, sets=300, seed=0, kind=LotkaVolterra, **protocol):
    rng, model = np.random.default_rng(seed), kind(tuple(names))
    makers = {
        "r": lambda: rng.lognormal(0, 0.3, sets),
        "K": lambda: np.full(sets, 1e6),
        "alpha": lambda: rng.normal(mean, sd, sets),
    }
    draws = pd.DataFrame({p.name: makers[p.kind]() for p in model.parameters(model.species)})
    return System(model, draws, Protocol(**protocol))


@pytest.mark.parametrize(
    "protocol", [{}, {"transfer_every": 8, "dilution": 100}, {"loss_rate": 0.7}]
)
def test_simulation_finds_the_closed_form(protocol):
    pairs = system(mean=0.3, **protocol)
    exact, found = invasion(pairs, "A", "B"), numerical_invasion(pairs, "A", "B")
    clear = (np.abs([*exact.rates, *exact.alone]) > 0.01).all(axis=0)
    assert len(set(exact.codes[clear])) >= 5
    assert (found.codes == exact.codes)[clear].all()
    assert found.rates[:, clear] == approx(exact.rates[:, clear], abs=1e-4)


def test_a_failed_solve_is_an_error(monkeypatch):
    vessel = culture.Culture.of(system(sets=3), "AB")
    monkeypatch.setattr(culture, "advance", lambda model, p, state, *_, **__: state * np.nan)
    with pytest.raises(FitcompError, match="could not be solved for 3"):
        vessel.settle(vessel.inoculated(0.0))


def test_draws_without_a_niche_overlap_still_count():
    entry = assess(system(sets=4000)).to_dict()["pairs"][0]
    error = 4 * 0.5 / np.sqrt(4000)
    assert sum(entry["outcomes"].values()) == approx(1)
    assert entry["outcomes"]["first_wins"] == approx(0.25, abs=error)
    assert entry["share_undefined"] == approx(1 - norm.cdf(1) ** 2, abs=error)
    assert "undecided" in entry["verdict"]


@pytest.mark.parametrize(
    "sd, words",
    [(0.01, "A and B coexist (probability >0.999)."), (0.3, "A and B probably coexist")],
)
def test_the_verdict_is_hedged_by_its_probability(sd, words):
    assert assess(system(mean=0.5, sd=sd, sets=4000)).verdict.startswith(words)


def test_another_protocol_can_be_asked_about():
    harsh = system(mean=0.5, sd=0.01, transfer_every=1, dilution=1000)
    assert "both die out" in assess(harsh).verdict
    assert "coexist" in assess(harsh, dilution=1).verdict
    assert "coexist" in assess(harsh, transfer_every=100).verdict


def test_warnings_come_before_the_verdict():
    result = assess(system(), warnings=[Caution("x", "Do not rely on it.")])
    assert str(result).startswith("Warning (x): Do not rely on it.")


@pytest.mark.parametrize("seed", range(8))
def test_stable_states_are_those_found_one_subset_at_a_time(seed):
    draw = Linear.of(system("ABCDE", sd=0.6, sets=1, seed=seed, loss_rate=0.2), "ABCDE")
    expected = set()
    for present in list(product([False, True], repeat=5))[1:]:
        inside = list(compress(range(5), present))
        x = draw.equilibrium(inside)
        if (x[0, inside] > 0).all() and draw.eigenvalues(x)[0, 0] < 0:
            expected.add(present)
    assert set(map(tuple, assemble(draw).states.tolist())) == expected


def test_a_loop_may_be_longer_than_three():
    ring = np.roll(np.eye(4, dtype=bool), 1, axis=1)
    assert has_loop(np.array([ring, np.triu(ring)])).tolist() == [True, False]


def test_a_simulated_community_agrees_with_the_closed_forms():
    exact, found = (
        assess(system("ABC", mean=0.4, sd=0.15, sets=100, kind=kind), seed=1).to_dict()["community"]
        for kind in (LotkaVolterra, Simulated)
    )
    assert found["stable"] is None
    assert found["persistent"] == approx(exact["persistent"], abs=0.02)
    for name, rate in exact["invasion_rates"].items():
        assert found["invasion_rates"][name]["estimate"] == approx(rate["estimate"], abs=1e-3)


def test_a_large_community_marks_an_untested_pair_and_draws():
    names = ["$\\bad$", *(f"strain {k:02}" for k in range(7))]
    result = assess(system(names, mean=0.6, sd=0.3, sets=40), unobserved=[names[1:3]])
    summary = json.loads(json.dumps(result.to_dict(), allow_nan=False))
    assert [p["species"] for p in summary["pairs"] if not p["observed"]] == [names[1:3]]
    assert "1 of the 28 pairs was never grown together" in result.verdict
    assert "* never" in " ".join(str(result).split())
    matrix = community_figures.plot_pair_outcomes(result._summary.pairs)
    assert sorted(matrix.lines[0].get_xydata().round().tolist()) == [[1, 2], [2, 1]]
    bars = community_figures.plot_survival(result._summary.community)
    shares = sorted(summary["community"]["survival"].values(), reverse=True)
    assert [bar.get_width() for bar in bars.patches] == shares
    community_figures.plot_surviving_sets(result._summary.community).figure.savefig(BytesIO())


def test_the_phase_plane_draws_the_isoclines_and_the_separatrix():
    draws = {
        "r[A]": 0.8,
        "r[B]": 0.6,
        "K[A]": 100,
        "K[B]": 80,
        "alpha[A,B]": 1.5,
        "alpha[B,A]": 1.2,
    }
    known = System(LotkaVolterra(("A", "B")), pd.DataFrame([draws]))
    ax = pair_figures.plot_phase_plane(known, "A", "B")
    lines = {line.get_label(): line.get_xydata() for line in ax.lines}
    assert lines["A stops growing"] @ [1, 1.5] == approx(100)
    assert lines["B stops growing"] @ [1.2, 1] == approx(80)
    assert np.interp(10, *lines["separatrix"].T) == approx(24.6758, rel=0.02)


def test_the_niche_plane_says_how_many_draws_it_leaves_out():
    pairs = system()
    entry = assess(pairs)._summary.pairs[0]
    ax = pair_figures.plot_niche_plane(pairs, "A", "B")
    assert len(ax.collections[-1].get_offsets()) == round(300 * (1 - entry.share_undefined))
    assert "not drawn" in ax.get_xlabel()
    assert sum(bar.get_width() for bar in pair_figures.plot_outcomes(entry).patches) == approx(1)


@given(st.integers(0, 2**32 - 1), st.sampled_from([[0], [1], [0, 1]]))
def test_a_pairs_written_out_equilibria_and_eigenvalues_are_lapacks(seed, present):
    rng = np.random.default_rng(seed)
    c = np.where(np.eye(2), 1.0, rng.normal(0.3, 1.5, (40, 2, 2)))
    c[0] = [[1, 2], [0.5, 1]]
    r, room = rng.uniform(0.1, 2, (2, 40, 2))
    pair = Linear(r, np.ones((40, 2)), c, room)
    x = pair.equilibrium(present)
    assert np.isnan(x[0]).all() == (len(present) == 2)
    solved = np.linalg.solve(c[1:, present][:, :, present], room[1:, present, None])[..., 0]
    assert x[1:, present] == approx(solved)
    growth = r * (room - np.einsum("kij,kj->ki", c, x))
    jacobian = (growth[..., None] * np.eye(2) - (r * x)[..., None] * c)[1:]
    expected = np.sort(np.linalg.eigvals(jacobian).real)[:, ::-1]
    assert pair.eigenvalues(x)[1:] == approx(expected, abs=1e-6)
