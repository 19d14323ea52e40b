"""The four-step search by BIC for one parity's GAM (Ellison et al., section 3.3)."""

import itertools
import logging
from collections.abc import Iterator, Sequence

import pandas as pd
from tqdm import tqdm

from fertutils import settings
from fertutils.parity.gam.fitting import Score, score_gam
from fertutils.parity.gam.patterns import coarsen, covariate_patterns
from fertutils.parity.gam.terms import BASELINE, COVARIATES, Terms, as_categories, mergings, parse

_log = logging.getLogger(__name__)


def search(records: pd.DataFrame, parity: int, *, tie: float = 2.0) -> pd.DataFrame:
    """A row for each model tried: `step, terms, edof, deviance, bic`, and whether it was `kept`.

    The steps add time since last birth; qualification; origin; and, if origin interacts with
    age, its other interactions. A step keeps its lowest BIC, or the simplest model within `tie` of
    it: a smooth that is shrunk to nothing costs nothing, and would otherwise win by rounding.
    """
    variants = {
        letter: _variants(records[column])
        for letter, column in COVARIATES.items()
        if column in records and records[column].nunique() > 1
    }
    has_waits = parity > 0 and "years_since_birth" in records
    best = parse(BASELINE)
    patterns = covariate_patterns(records, parity, best.plus(*variants, *["T"] * has_waits))
    scores = {str(best): score_gam(coarsen(patterns, best), best)}
    steps, kept = {str(best): 0}, {str(best)}
    for step in (1, 2, 3, 4):
        candidates = list(_candidates(step, best, variants, has_waits))
        near, quiet = scores[str(best)], settings.flag("QUIET")
        for terms in tqdm(candidates, f"parity {parity}, step {step}", leave=False, disable=quiet):
            scores[str(terms)] = score_gam(coarsen(patterns, terms), terms, near=near)
            steps[str(terms)] = step
        best = parse(_simplest_of_best({str(t): scores[str(t)] for t in (best, *candidates)}, tie))
        kept.add(str(best))
    rows = [
        (steps[terms], terms, score.mode.edof, score.deviance, score.bic, terms in kept)
        for terms, score in scores.items()
    ]
    return pd.DataFrame(rows, columns=["step", "terms", "edof", "deviance", "bic", "kept"])


def chosen(trail: pd.DataFrame) -> str:
    """The terms on which a search ended."""
    return str(trail.loc[trail["kept"], "terms"].iloc[-1])


def _simplest_of_best(scores: dict[str, Score], tie: float) -> str:
    lowest = min(score.bic for score in scores.values())
    tied = [terms for terms, score in scores.items() if score.bic <= lowest + tie]
    return min(tied, key=lambda terms: (scores[terms].design.size, scores[terms].bic))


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
