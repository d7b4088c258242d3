"""Every move and sampler, on distributions whose moments are known."""

import itertools

import emcee
import numpy as np
import pytest
from scipy import optimize, signal, special, stats

from fitcomp.inference.checks.sampling import sampler_cautions
from fitcomp.inference.samplers.convergence import Convergence, assess
from fitcomp.inference.samplers.ensemble import sample_ensembles
from fitcomp.inference.samplers.journal import journalled
from fitcomp.inference.samplers.modes import Mode
from fitcomp.inference.samplers.moves import DifferenceMove, IndependenceMove, SlidingMove
from fitcomp.inference.samplers.nuts import sample_nuts
from fitcomp.inference.samplers.peaks import Folded
from fitcomp.inference.samplers.proposal import Bent, Proposal, Warped
from fitcomp.inference.samplers.straightening import Straightening

SHAPES = np.array([2.0, 5.0, 20.0])
PEAK = Mode(np.log(SHAPES), 0.0, np.diag(SHAPES**-0.5))


def log_gamma_density(x):
    """Each coordinate is the log of a gamma variable: skewed, with a known distribution."""
    return (SHAPES * x - np.exp(x)).sum(axis=-1)


def log_gamma_gradient(x):
    return float(log_gamma_density(x)), SHAPES - np.exp(x)


def worst_error(points, effective):
    """Return the largest error in a mean or SD of the normal scores, in standard errors."""
    z = stats.norm.ppf(stats.gamma.cdf(np.exp(points.reshape(-1, 3)), SHAPES))
    errors = [np.abs(z.mean(axis=0)), np.abs(z.std(axis=0) - 1) * 2**0.5]
    return np.max(errors) * effective**0.5


class Uncorrected(Proposal):
    def log_density(self, points):
        return np.zeros(len(points))


def moves(rng):
    skewed = Proposal.around([Mode(PEAK.theta + 0.2, 0, PEAK.root)], 1.3).split(rng)
    warped = IndependenceMove(Warped(np.log(rng.gamma(SHAPES + 1, size=(300, 3))), 2, rng), rng)
    bent = np.log(rng.gamma(SHAPES + 1, size=(600, 3)))
    bent[:, 1:] += 0.1 * bent[:, :2] ** 2 - [0.1, 0.3]
    return {
        "bent": IndependenceMove(Bent(bent), rng),
        "sliding": SlidingMove(warped, rng, needed=True),
        "independence": IndependenceMove(skewed, rng),
        "warped": warped,
        "difference": DifferenceMove(4, rng),
        "wrong": IndependenceMove(Uncorrected(skewed.weights, skewed.centres, skewed.roots), rng),
    }


@pytest.mark.parametrize(
    "name", ["independence", "bent", "warped", "sliding", "difference", "wrong"]
)
def test_a_move_leaves_its_target_unchanged(name):
    """Walkers start as exact draws, so they end as independent exact draws if the move is right."""
    rng, count = np.random.default_rng(0), 20_000
    start = np.log(rng.gamma(SHAPES, size=(count, 3)))
    sampler = emcee.EnsembleSampler(
        count, 3, log_gamma_density, moves=moves(rng)[name], vectorize=True
    )
    end = sampler.run_mcmc(start, 30, store=False).coords
    assert (end != start).mean() > 0.95
    assert (worst_error(end, count) < 4) == (name != "wrong")


def test_straightening_turns_a_heavy_tailed_ridge_into_a_normal_distribution():
    """z is standard normal, and y is sinh(1.4 z) / 1.4 give or take 0.1."""
    peak = Mode(np.zeros(2), 0.0, np.array([[1, 0], [1, 0.1]]))
    straight = peak.sample(5000, np.random.default_rng(0))
    z, y = Straightening.at(peak, np.array([1.4, 0])).restored(straight).T
    assert np.array_equal(z, straight[:, 0])
    assert stats.kstest(y - np.sinh(1.4 * z) / 1.4, "norm", (0, 0.1)).pvalue > 0.001


def run(sampler, density, modes=(PEAK,), seed=0, ess=2000):
    rng = np.random.default_rng(seed)
    return sampler(density, list(modes), assess, ess=ess, rng=rng, progress=lambda *_: None)


@pytest.mark.parametrize(
    "sampler, density", [(sample_ensembles, log_gamma_density), (sample_nuts, log_gamma_gradient)]
)
def test_samplers_converge_to_the_truth_and_repeat_themselves(sampler, density):
    chains = run(sampler, density, ess=1000)
    assert chains.convergence.reached(1000)
    assert worst_error(chains.points, chains.convergence.ess.min()) < 4.5
    assert np.array_equal(chains.points, run(sampler, density, ess=1000).points)


def test_ensembles_that_keep_learning_find_a_skewed_distribution_of_thirty_parameters():
    shapes = np.tile(SHAPES, 10)
    peak = Mode(np.log(shapes), 0.0, np.diag(shapes**-0.5))
    chains = run(sample_ensembles, lambda x: (shapes * x - np.exp(x)).sum(axis=1), [peak], ess=400)
    assert chains.convergence.reached(400)
    # The ten triples are independent, so together they show a bias that one would hide.
    assert worst_error(chains.points, 10 * chains.convergence.ess.mean()) < 4.5


@pytest.mark.parametrize("slow_one_matters", [False, True])
def test_a_large_run_waits_for_the_models_parameters_though_a_noise_size_is_slow(slow_one_matters):
    def monitor(points):
        sizes = points.shape[2] * np.array([0.6, 0.001])
        return Convergence(sizes, np.ones(2), sizes)

    of_model = np.array([True, slow_one_matters])
    chains = sample_nuts(
        lambda x: (-0.5 * x @ x, -x),
        [Mode(np.zeros(60), 0.0, np.eye(60))],
        monitor,
        ess=200,
        rng=np.random.default_rng(0),
        progress=lambda *_: None,
        of_model=of_model,
    )
    assert chains.points.shape[1] == (2000 if slow_one_matters else 350)
    (warning,) = sampler_cautions(chains, ["r[A]", "sigma[A]"], of_model, 200)
    assert "sigma[A]" in warning.message
    assert ("Do not rely" in warning.message) == slow_one_matters


def test_an_interrupted_ensemble_prints_nothing(capsys):
    calls = itertools.count()

    def density(x):
        if next(calls) == 5:
            raise KeyboardInterrupt
        return log_gamma_density(x)

    with pytest.raises(KeyboardInterrupt):
        run(sample_ensembles, density)
    assert capsys.readouterr() == ("", "")


def test_two_modes_get_their_own_weights():
    def density(x):
        return np.logaddexp(np.log(3) - 0.5 * ((x + 8) ** 2).sum(1), -0.5 * ((x - 8) ** 2).sum(1))

    modes = [Mode(np.full(2, centre), 0.0, np.eye(2)) for centre in (-8.0, 8.0)]
    chains = run(sample_ensembles, density, modes)
    error = (0.25 * 0.75 / chains.convergence.ess.min()) ** 0.5
    assert (chains.points[..., 0] > 0).mean() == pytest.approx(0.25, abs=4 * error)


def two_peaks(x):
    """A quarter of the mass is a mirrored, narrower copy of the log-gamma density, far away."""
    (near, slope), (far, other) = log_gamma_gradient(x), log_gamma_gradient(2 * (20 - x))
    terms = np.array([np.log(3) + near, np.log(8) + far])
    return float(np.logaddexp(*terms)), special.softmax(terms) @ [slope, -2 * other]


# Off centre, of the wrong width and of equal mass: the draws must not inherit any of that.
ROUGH_PEAKS = [
    Mode(PEAK.theta + 0.1, 0.0, 1.2 * PEAK.root),
    Mode(20 - PEAK.theta / 2, 3 * np.log(3), 0.4 * PEAK.root),
]


def test_nuts_samples_two_peaks_in_proportion():
    chains = run(sample_nuts, two_peaks, ROUGH_PEAKS, ess=500)
    points, effective = chains.points.reshape(-1, 3), chains.convergence.ess.min()
    far = points[:, 0] > 10
    assert chains.convergence.reached(500)
    assert far.mean() == pytest.approx(0.25, abs=4 * (0.25 * 0.75 / effective) ** 0.5)
    assert worst_error(points[~far], 0.75 * effective) < 4.5
    assert worst_error(2 * (20 - points[far]), 0.25 * effective) < 4.5


def test_folding_peaks_that_overlap_leaves_the_target_unchanged():
    """One skewed peak, wrongly taken for two: each is cut off where the other takes over."""
    halves = [Mode(PEAK.theta + side * np.array([0.6, 0, 0]), 0.0, PEAK.root) for side in (-1, 1)]
    folded, z = Folded(log_gamma_gradient, halves), np.array([0.3, -1.0, 0.5])
    slopes = optimize.approx_fprime(z, lambda z: folded.gradient(z)[0], 1e-6)
    assert folded.gradient(z)[1] == pytest.approx(slopes, abs=1e-4)
    chains = run(sample_nuts, log_gamma_gradient, halves, ess=400)
    assert worst_error(chains.points, chains.convergence.ess.min()) < 4.5
    assert np.array_equal(
        chains.points, run(sample_nuts, log_gamma_gradient, halves, ess=400).points
    )


@pytest.mark.parametrize("seed", range(4))
def test_chains_that_never_cross_between_peaks_have_not_converged(seed):
    def density(x):
        terms = np.array([np.log(3) - 0.5 * x @ x, -0.5 * (x - 3) @ (x - 3)])
        return float(np.logaddexp(*terms)), 3 * special.softmax(terms)[1] - x

    modes = [Mode(np.full(60, at), height, np.eye(60)) for at, height in ((0, np.log(3)), (3, 0))]
    chains = run(sample_nuts, density, modes, seed, ess=100)
    assert chains.convergence.weighed == 0 and not chains.convergence.reached(100)
    (warning,) = sampler_cautions(chains, ["x"] * 60, np.ones(60, bool), 100)
    assert "did not move between them" in warning.message


def test_paths_cut_off_at_the_greatest_depth_are_counted():
    """A ridge 1,000 times as long as it is wide, and askew, needs more steps than are allowed."""
    precision = np.linalg.inv(np.ones((3, 3)) + 1e-6 * np.eye(3))
    flat = [Mode(np.zeros(3), 0.0, np.eye(3))]
    chains = run(sample_nuts, lambda x: (-0.5 * x @ precision @ x, -precision @ x), flat, ess=100)
    assert chains.saturated > 0.1 * chains.points[..., 0].size
    assert "tree depth" in sampler_cautions(chains, list("xyz"), np.ones(3, bool), 10**4)[0].message
    assert run(sample_nuts, log_gamma_gradient, ess=100).saturated == 0


@pytest.mark.parametrize("memory", [0.0, 0.5, 0.9])
def test_effective_size_of_an_autoregression(memory):
    noise = np.random.default_rng(2).normal(size=(4, 1, 20_000, 2))
    found = assess(signal.lfilter([1], [1, -memory], noise, axis=2))
    assert found.ess == pytest.approx(80_000 * (1 - memory) / (1 + memory), rel=0.15)
    assert found.reached(1000)


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_diagnostics_agree_with_arviz():
    import arviz

    noise = np.random.default_rng(3).standard_t(3, size=(4, 600))
    chains = signal.lfilter([1], [1, -0.7], noise) * [[1], [1], [1], [1.5]]
    found = assess(chains[:, None, :, None])
    assert found.rhat[0] == pytest.approx(float(arviz.rhat(chains)), abs=1e-3)
    assert found.ess[0] == pytest.approx(float(arviz.ess(chains)), rel=0.03)
    assert found.tail_ess[0] == pytest.approx(float(arviz.ess(chains, method="tail")), rel=0.05)


def test_a_chain_that_lingers_in_a_tail_has_not_converged():
    draws = np.random.default_rng(5).normal(size=(4, 1, 2000, 1))
    for chain in draws[:, 0, :, 0]:  # each half meets its whole upper tail in one stretch
        for half in chain.reshape(2, -1):
            half[:] = np.concatenate([half[half > 1.64], half[half <= 1.64]])
    found = assess(draws)
    assert found.ess[0] > 500 and found.rhat[0] < 1.01
    assert found.tail_ess[0] < found.ess[0] / 3
    assert not Convergence(found.ess, found.rhat, np.array([99.0])).reached(400)


def test_an_ensemble_apart_and_stuck_walkers_are_noticed():
    draws = np.random.default_rng(4).normal(size=(4, 32, 40, 1))
    assert assess(draws).reached(3000)
    assert assess(draws + np.array([0, 0, 0, 0.5])[:, None, None, None]).rhat[0] > 1.01
    draws[:, :8] = draws[:, :8, :1]
    assert assess(draws).ess[0] < 1000


def test_a_journal_replays_whole_records_only(tmp_path):
    asked = []

    def gradient(x):
        asked.append(x[0])
        return log_gamma_gradient(x)

    points, path = np.arange(9.0).reshape(3, 3), tmp_path / "journal"
    first = list(map(journalled(gradient, 3, path), points))
    path.write_bytes(path.read_bytes()[:-5])
    second = list(map(journalled(gradient, 3, path), points))
    assert asked == [0, 3, 6, 6]
    np.testing.assert_equal(first, second)
