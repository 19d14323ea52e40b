"""With no data the posterior is the prior, so each move must turn prior draws into prior draws."""

import numpy as np
import pytest
from scipy import stats

from fertutils import tfr
from fertutils.tfr.three_phase import priors
from fertutils.tfr.three_phase.transition import Step
from fertutils.tfr.uncertain_past.fast import gibbs, moves
from fertutils.tfr.uncertain_past.fast.density import PAST
from fertutils.tfr.uncertain_past.fast.target import Target

SCALES = np.array([0.6, 0.8, 1, 1, 3])
COPIES, REPEATS = 1500, 6


def uniform(low, high):
    return stats.uniform(low, high - low)


WORLD = [
    *map(stats.norm, priors.WORLD_MEAN, SCALES),
    *(stats.invweibull(2, scale=scale) for scale in SCALES),  # The root of an inverse gamma.
    *(uniform(*bounds) for bounds in priors.NOISE.values()),
    stats.norm(-0.25, 0.4),
    stats.invweibull(2, scale=0.4),
    *(uniform(*bounds) for bounds in priors.RECOVERY.values()),
]
COUNTRY = [*[stats.norm] * 5, uniform(5.5, 8.8), stats.norm, stats.norm, *[uniform(0, 12)] * 3]


def steps(*shape):
    directions = np.random.default_rng(0).normal(size=(*shape, shape[-1]))
    return directions * 0.4 / shape[-1] ** 0.5, np.ones(shape), 0.0


def move_block(number):
    block = gibbs.BLOCKS[number]
    along = steps(len(block))
    return lambda state, t, rng: moves.move_world(
        *state, t.data, t.prior, block, np.arange(2), along, rng
    )


ALONG = steps(2, PAST + 3)
MOVES = {
    "countries": lambda state, t, rng: moves.move_countries(*state, t.data, ALONG, rng),
    "the world's curve": move_block(0),
    "the noise": move_block(1),
    "Phase III": move_block(2),
    "gamma levels": lambda state, t, rng: moves.redraw_gamma_levels(*state, t.prior, rng),
    "conjugate": lambda state, t, rng: moves.redraw_world(*state, t.prior, rng),
}


@pytest.fixture
def target(table_of, monkeypatch):
    monkeypatch.setattr(priors, "WORLD_SCALE", SCALES)
    target = Target(tfr.to_array(table_of(A=[5, 4, 3], B=[4, 3, 2])), None)
    target.data.step[:] = Step.NONE
    return target


@pytest.mark.parametrize("move", MOVES.values(), ids=MOVES)
def test_a_move_leaves_the_prior_invariant(target, move):
    rng = np.random.default_rng(1)
    world = np.stack([each.rvs(size=COPIES, random_state=rng) for each in WORLD], -1)
    countries = np.stack([each.rvs(size=(COPIES, 2), random_state=rng) for each in COUNTRY], -1)
    before = np.hstack([world, countries[:, 0]])
    for state in zip(countries, world, strict=True):
        for _ in range(REPEATS):
            move(state, target, rng)
    after = np.hstack([world, countries[:, 0]])

    assert (after != before).any(axis=1).mean() > 0.5
    quantiles = np.array([each.cdf(v) for each, v in zip(WORLD + COUNTRY, after.T, strict=True)])
    assert stats.kstest(quantiles, "uniform", axis=1).pvalue.min() > 1e-4
    assert abs(np.corrcoef(quantiles) - np.eye(len(quantiles))).max() < 4.5 / COPIES**0.5


@pytest.mark.parametrize("name", ["gamma levels", "conjugate"])
def test_a_move_that_consults_no_data_changes_no_curve(target, name):
    state = target.probes()[0]
    before = target.posterior(*(part[None, None].copy() for part in state))
    MOVES[name](state, target, np.random.default_rng(1))
    after = target.posterior(*(part[None, None] for part in state))
    for variable in ["d", "delta1", "delta3", "delta4"]:
        assert np.allclose(before[variable], after[variable])
