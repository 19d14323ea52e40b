"""The four-step search by BIC for one parity's GAM (Ellison et al., section 3.3)."""

import itertools
import logging
from collections.abc import Iterator, Sequence

import pandas as pd
from tqdm import tqdm

from fertutils import settings
from fertutils.parity.gam import score_gam
from fertutils.parity.patterns import coarsen, covariate_patterns
from fertutils.parity.terms import BASELINE, COVARIATES, Terms, as_categories, mergings, parse

_log = logging.getLogger(__name__)


def search(records: pd.DataFrame, parity: int) -> pd.DataFrame:
    """A row for each model tried: `step, terms, edof, deviance, bic`, and whether it was `kept`.

    The steps add time since last birth; qualification; origin; and, if origin interacts with
    age, its other interactions. A step's best model is kept if it lowers the BIC.
    """
    variants = {
        letter: _variants(records[column])
        for letter, column in COVARIATES.items()
        if column in records and records[column].nunique() > 1
    }
    has_waits = parity > 0 and "years_since_birth" in records
    best = parse(BASELINE)
    patterns = covariate_patterns(records, parity, best.plus(*variants, *["T"] * has_waits))
    leader = score_gam(coarsen(patterns, best), best)
    rows = [(0, str(best), leader.mode.edof, leader.deviance, leader.bic)]
    kept = [str(best)]
    for step in (1, 2, 3, 4):
        candidates = list(_candidates(step, best, variants, has_waits))
        near, quiet = leader, settings.flag("QUIET")
        for terms in tqdm(candidates, f"parity {parity}, step {step}", leave=False, disable=quiet):
            score = score_gam(coarsen(patterns, terms), terms, near=near)
            rows.append((step, str(terms), score.mode.edof, score.deviance, score.bic))
            if score.bic < leader.bic:
                best, leader = terms, score
        kept.append(str(best))
    trail = pd.DataFrame(rows, columns=["step", "terms", "edof", "deviance", "bic"])
    return trail.assign(kept=trail["terms"].isin(kept))


def chosen(trail: pd.DataFrame) -> str:
    """The terms with the lowest BIC."""
    return str(trail["terms"].iloc[trail["bic"].argmin()])


def _candidates(
    step: int, best: Terms, variants: dict[str, list[str]], has_waits: bool
) -> Iterator[Terms]:
    clocks = [clock for clock in "ACT" if clock in best.names]
    if step == 1 and has_waits:
        yield from (best.plus("T", *extra) for extra in _subsets(["AT", "CT"]))
    elif step == 2:
        for merging in variants.get("Q", []):
            for extra in _subsets([f"{clock}Q" for clock in clocks]):
                yield best.plus("Q", *extra, Q=merging)
    elif step == 3:
        for merging in variants.get("H", []):
            yield from (best.plus("H", *extra, H=merging) for extra in _subsets(["AH"]))
    elif step == 4 and "AH" in best.names:
        others = [f"{letter}H" for letter in "CTQ" if letter in best.names]
        yield from (best.plus(*extra) for extra in _subsets(others) if extra)


def _subsets(names: Sequence[str]) -> Iterator[tuple[str, ...]]:
    for size in range(len(names) + 1):
        yield from itertools.combinations(names, size)


def _variants(column: pd.Series) -> list[str]:
    levels = as_categories(column).cat
    every = list(mergings(len(levels.categories)))
    if levels.ordered or len(every) == 1:
        return every
    _log.warning("The levels of %s have no order, so the search does not merge them.", column.name)
    return every[:1]
