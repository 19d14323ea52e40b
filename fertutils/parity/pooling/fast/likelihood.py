"""The pooled log likelihood and its gradient.

Odds factorise over the two-way tables, so the walk over age, group, duration and cohort takes no
exponential. Cohort is the innermost loop, where the compiler vectorises.
"""

from typing import Any, NamedTuple

import numba
import numpy as np

from fertutils.parity.gam.design import TABLES, Design
from fertutils.parity.pooling.inputs import Counts

# Not all of fastmath: the sampler must still see the NaN of a wild step.
compiled: Any = numba.njit(
    cache=True, nogil=True, error_model="numpy", fastmath={"reassoc", "contract", "arcp", "nsz"}
)
# Vectorised loops fall back on scalar ones, which round differently, when two arrays happen to lie
# close in memory. Spare room after each keeps the draws of one seed the same.
_SPARE = 32


class Packed(NamedTuple):
    """A design and its counts in flat arrays. Counts already carry w or 1 - w."""

    bases: np.ndarray  # Each effect's left columns, then its right columns.
    effects: np.ndarray  # A row an effect: its table, and the shape of its coefficients.
    tables: np.ndarray  # A row a table: where it starts, and its shape.
    linear: np.ndarray  # The counts that multiply the entries of the tables.
    durations: np.ndarray  # By age: how many are possible.
    cohorts_seen: np.ndarray  # By age: the number of cohorts up to the last with any data.
    pattern_starts: np.ndarray  # Of each run of patterns with one age, group and duration.
    pattern_cohort: np.ndarray
    pattern_trials: np.ndarray
    group_totals: np.ndarray
    duration_totals: np.ndarray
    births: np.ndarray
    exposure: np.ndarray


def pack(design: Design, counts: Counts) -> Packed:
    grid, w = design.grid, counts.weight
    births, trials, groups, durations = ((1 - w) * array for array in counts[:4])
    groups, durations = groups[..., 0], durations[:, 0]
    linear = [np.einsum(f"acgt->{axes}", births) for axes in ("ac", "ag", "gc", "at", "tc", "gt")]
    linear += [groups.sum(axis=1), groups.sum(axis=0).T, durations.swapaxes(0, 1)]
    shapes = np.array([grid.shape(*sides) for sides in TABLES.values()])
    sizes = shapes.prod(axis=1)
    by_run = trials.transpose(0, 2, 3, 1).reshape(-1, grid.sizes["cohort"])
    run, cohort = np.nonzero(by_run)
    seen = (trials.sum(axis=(2, 3)) + groups.sum(axis=2) + w * counts.register_exposure) > 0
    packed = Packed(
        bases=np.concatenate(
            [m.columns.ravel() for e in design.effects for m in (e.left, e.right)]
        ),
        effects=np.array([(list(TABLES).index(e.table), *e.shape) for e in design.effects]),
        tables=np.column_stack([sizes.cumsum() - sizes, shapes]),
        linear=np.concatenate([table.ravel() for table in linear]),
        durations=grid.possible.sum(axis=1),
        cohorts_seen=(seen * np.arange(1, seen.shape[1] + 1)).max(axis=1),
        pattern_starts=np.searchsorted(run, np.arange(len(by_run) + 1)).astype(np.uint32),
        pattern_cohort=cohort.astype(np.uint32),
        pattern_trials=by_run[run, cohort],
        group_totals=groups.sum(axis=2),
        duration_totals=durations.sum(axis=2),
        births=w * counts.register_births,
        exposure=w * counts.register_exposure,
    )
    return Packed(*map(np.ascontiguousarray, packed))


def rates(packed: Packed, draws: np.ndarray) -> np.ndarray:
    """The marginalised probability over the whole grid, for each row of coefficients."""
    no_data = packed._replace(
        cohorts_seen=np.full_like(packed.cohorts_seen, packed.births.shape[1]),
        pattern_starts=np.zeros_like(packed.pattern_starts),
        group_totals=np.zeros_like(packed.group_totals),
        exposure=np.zeros_like(packed.exposure),
    )
    result = np.empty((len(draws), *packed.births.shape), dtype=np.float32)
    for row, coefficients in enumerate(draws):
        result[row] = log_likelihood(coefficients.astype(float), no_data)[2]
    return result


@compiled
def log_likelihood(coefficients: np.ndarray, data: Packed) -> tuple[float, np.ndarray, np.ndarray]:
    """The value, its gradient, and the marginalised rate within `data.cohorts_seen`."""
    size = len(data.linear)
    entries, slopes = np.zeros(size + _SPARE), np.zeros(size + _SPARE)
    _apply_effects(coefficients, entries, data, False)
    for cell in range(size):
        slopes[cell] = data.linear[cell]
    value, rate = _walk(np.exp(entries), slopes, data)
    gradient = np.empty(len(coefficients))
    _apply_effects(gradient, slopes, data, True)
    return value + data.linear @ entries[:size], gradient, rate


@compiled
def _table(entries: np.ndarray, data: Packed, number: int) -> np.ndarray:
    start, rows, columns = data.tables[number, 0], data.tables[number, 1], data.tables[number, 2]
    return entries[start : start + rows * columns].reshape(rows, columns)


@compiled
def _apply_effects(vector: np.ndarray, entries: np.ndarray, data: Packed, back: bool) -> None:
    """Add each effect to its table; or, going `back`, carry the tables' slopes to `vector`."""
    at = used = 0
    for effect in range(len(data.effects)):
        table = _table(entries, data, data.effects[effect, 0])
        (rows, columns), i, j = table.shape, data.effects[effect, 1], data.effects[effect, 2]
        middle = at + rows * i
        left = data.bases[at:middle].reshape(rows, i)
        right = data.bases[middle : middle + columns * j].reshape(columns, j)
        block = vector[used : used + i * j].reshape(i, j)
        if back:
            np.dot(left.T, table @ right, block)
        else:
            surface, flat = ((left @ block) @ right.T).ravel(), table.ravel()
            for cell in range(len(flat)):
                flat[cell] += surface[cell]
        at, used = middle + columns * j, used + i * j


@compiled
def _walk(odds: np.ndarray, slopes: np.ndarray, data: Packed) -> tuple[float, np.ndarray]:
    """The part of the likelihood that is not linear in the tables. Adds to their `slopes`."""
    ac, ag, gc, at, tc, gt, share_ag, share_gc, spacing = [_table(odds, data, i) for i in range(9)]
    d_ac, d_ag, d_gc, d_at, d_tc, d_gt = [_table(slopes, data, i) for i in range(6)]
    d_share_ag, d_share_gc, d_spacing = [_table(slopes, data, i) for i in range(6, 9)]
    (ages, cohorts), (groups, durations) = ac.shape, gt.shape

    room = cohorts + _SPARE
    value, rate = 0.0, np.zeros((ages, room))
    chance, duration_share = np.empty((groups, durations, room)), np.empty((groups, durations))
    group_share, group_rate = np.empty((groups, room)), np.empty((groups, room))
    total, d_rate, slope = np.empty(room), np.empty(room), np.empty(room)
    base, group_slope = np.empty(room), np.empty(room)
    for a in range(ages):
        seen, possible = data.cohorts_seen[a], data.durations[a]

        # Forward: each group's rate over its durations, and then the rate over the groups.
        total[:] = 0
        for g in range(groups):
            duration_total = spacing[g, a * durations : a * durations + possible].sum()
            value -= data.duration_totals[a, g] * np.log(duration_total)
            for c in range(seen):
                group_share[g, c] = share_ag[a, g] * share_gc[g, c]
                total[c] += group_share[g, c]
                base[c], group_rate[g, c] = ac[a, c] * gc[g, c], 0
            for t in range(possible):
                share = duration_share[g, t] = spacing[g, a * durations + t] / duration_total
                factor = ag[a, g] * at[a, t] * gt[g, t]
                for c in range(seen):
                    cell_odds = factor * base[c] * tc[t, c]
                    chance[g, t, c] = cell_odds / (1 + cell_odds)
                    group_rate[g, c] += share * chance[g, t, c]
        for g in range(groups):
            for c in range(seen):
                group_share[g, c] /= total[c]
                rate[a, c] += group_share[g, c] * group_rate[g, c]

        # The register's likelihood, and its derivative in the rate.
        for c in range(seen):
            d_rate[c] = 0
            if data.group_totals[a, c] > 0:
                value -= data.group_totals[a, c] * np.log(total[c])
            if data.exposure[a, c] > 0:
                births, others = data.births[a, c], data.exposure[a, c] - data.births[a, c]
                value += births * np.log(rate[a, c]) + others * np.log(1 - rate[a, c])
                d_rate[c] = births / rate[a, c] - others / (1 - rate[a, c])

        # Backward: share that derivative among the cells, and add the survey's.
        for g in range(groups):
            by_share = by_mean = 0.0
            for c in range(seen):
                base[c], group_slope[c] = d_rate[c] * group_share[g, c], 0
                change = base[c] * (group_rate[g, c] - rate[a, c])
                change -= data.group_totals[a, c] * group_share[g, c]
                d_share_gc[g, c] += change
                by_share += change
                by_mean += base[c] * group_rate[g, c]
            d_share_ag[a, g] += by_share
            for t in range(possible):
                share, by_duration, by_odds = duration_share[g, t], 0.0, 0.0
                for c in range(seen):
                    weighted = base[c] * chance[g, t, c]
                    slope[c] = share * weighted * (1 - chance[g, t, c])
                    by_duration += weighted
                d_spacing[g, a * durations + t] += share * (
                    by_duration - by_mean - data.duration_totals[a, g]
                )
                run = (a * groups + g) * durations + t
                for pattern in range(data.pattern_starts[run], data.pattern_starts[run + 1]):
                    cohort, trials = data.pattern_cohort[pattern], data.pattern_trials[pattern]
                    value += trials * np.log(1 - chance[g, t, cohort])
                    slope[cohort] -= trials * chance[g, t, cohort]
                for c in range(seen):
                    group_slope[c] += slope[c]
                    d_tc[t, c] += slope[c]
                    by_odds += slope[c]
                d_ag[a, g] += by_odds
                d_at[a, t] += by_odds
                d_gt[g, t] += by_odds
            for c in range(seen):
                d_ac[a, c] += group_slope[c]
                d_gc[g, c] += group_slope[c]
    return value, rate[:, :cohorts]
