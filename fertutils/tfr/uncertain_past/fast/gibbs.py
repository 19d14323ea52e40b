"""Chains of an adaptive Metropolis-within-Gibbs sampler for the joint model.

NUTS must take the step size of its hardest country. Given the world, countries are independent,
so here each learns its own directions and step sizes during warm-up.
"""

import os
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
from tqdm import tqdm

from fertutils import settings
from fertutils.tfr.series import HIGHEST_TFR
from fertutils.tfr.three_phase import priors
from fertutils.tfr.three_phase.transition import Step
from fertutils.tfr.uncertain_past.fast import moves
from fertutils.tfr.uncertain_past.fast.density import MU_MEAN, PAST, UNSEEN, Countries

ROUND = 100


class Proposal:
    """Two sets of directions for a block: each value alone, and uncorrelated blends of them."""

    def __init__(self, sds: np.ndarray) -> None:
        self.covariance = sds[..., None] ** 2 * np.eye(sds.shape[-1])
        self.sizes = np.ones((2, *sds.shape))
        self._aim()

    def learn(self, draws: np.ndarray) -> None:
        centred = np.moveaxis(draws - draws.mean(axis=0), 0, -1)
        self.covariance = 0.6 * self.covariance + 0.4 * centred @ centred.mT / len(draws)
        self._aim()

    def _aim(self) -> None:
        precision = np.linalg.inv(self.covariance)
        alone = np.eye(precision.shape[-1]) / np.sqrt(np.linalg.diagonal(precision))[..., None]
        self.directions = np.ascontiguousarray([alone, np.linalg.cholesky(self.covariance).mT])


class Chain:
    """The state of one chain. Of the world `w`, only the `blocks` of positions are sampled.

    With `exact`, the TFRs stay at `past`.
    """

    def __init__(
        self,
        data: Countries,
        past: np.ndarray,
        w: np.ndarray,
        blocks: Sequence[np.ndarray],
        seed: Sequence[int],
        exact: bool = False,
    ) -> None:
        self.data, self.w, self.rng = data, w, np.random.default_rng(seed)
        self.everyone = np.arange(len(past))
        self.recovering = np.flatnonzero((data.step == Step.PHASE_3).any(axis=1))

        self.x = self.rng.normal(0, 0.5, (len(past), PAST + past.shape[1]))
        self.x[:, UNSEEN] = self.rng.uniform(*priors.UNSEEN_START, len(past))
        self.x[:, PAST:] = np.nan_to_num(past, nan=5)
        sds = np.full((len(past), PAST), 0.5)
        if not exact:
            spread = (data.diagonal + 10) ** -0.5
            start = self.rng.normal(self.x[:, PAST:], spread)
            self.x[:, PAST:] = start.clip(0.1, HIGHEST_TFR - 0.1)
            sds = np.hstack([sds, spread])

        self.countries = Proposal(sds)
        self.world = [(block, Proposal(np.full(len(block), 0.02))) for block in blocks]

    def advance(self, sweeps_a_draw: int, learn: bool) -> tuple[np.ndarray, np.ndarray]:
        """A round of draws of `x` and `w`."""
        xs, ws = np.empty((ROUND, *self.x.shape)), np.empty((ROUND, len(self.w)))
        for draw in range(ROUND):
            for kind in [0, 1] * sweeps_a_draw:
                self._sweep(kind, learning=0.1 * learn)
            xs[draw], ws[draw] = self.x, self.w
        if learn:
            self.countries.learn(xs[..., : self.countries.sizes.shape[-1]])
            for block, proposal in self.world:
                proposal.learn(ws[:, block])
        return xs, ws

    def _sweep(self, kind: int, learning: float) -> None:
        def steps(proposal: Proposal) -> tuple[Any, ...]:
            return proposal.directions[kind], proposal.sizes[kind], learning, self.rng

        state = (self.x, self.w, self.data)
        moves.move_countries(*state, self.everyone, *steps(self.countries))
        for block, proposal in self.world:
            which = self.recovering if block[0] >= MU_MEAN else self.everyone
            moves.move_world(*state, which, block, *steps(proposal))
        if self.world:
            moves.redraw_world(self.x, self.w, self.rng)


def run(
    chains: Sequence[Chain], *, warm_up: int, draws: int, sweeps_a_draw: int
) -> tuple[np.ndarray, np.ndarray]:
    """Draws of `x` and of `w`, by chain and draw. Both counts are multiples of ROUND."""
    rounds = [True] * (warm_up // ROUND) + [False] * (draws // ROUND)
    kept = []
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        for learn in tqdm(rounds, "Sampling", leave=False, disable=settings.flag("QUIET")):
            jobs = [pool.submit(chain.advance, sweeps_a_draw, learn) for chain in chains]
            results = [job.result() for job in jobs]
            if not learn:
                kept.append([np.array(part) for part in zip(*results, strict=True)])
    x, w = (np.concatenate(part, axis=1) for part in zip(*kept, strict=True))
    return x, w
