"""The final qualification of women who were interviewed too young to have finished studying."""

import numpy as np
import pandas as pd

from fertutils.parity.gam.terms import as_categories
from fertutils.parity.records.histories import month_numbers, person_years, select_sample

_DONOR_YEARS = 10


def impute_education(
    histories: pd.DataFrame, *, seed: int = 1, settled_age: int = 25
) -> pd.DataFrame:
    """Replace each young student's `education` by that of an older woman who was like her.

    Students are under `settled_age` at interview and not known to have left (`in_education`).
    A donor is drawn by weight from women up to ten years past that age who hold at least the
    student's level and who, at the student's age, matched her in being a mother or not. With no
    donor she keeps her level. `imputed` marks every woman under `settled_age`: to leave out only
    the students would leave the early leavers to stand for their cohorts.
    """
    if "education" not in histories:
        raise ValueError("The birth histories have no education column to impute.")
    education = as_categories(histories["education"])
    if not education.cat.ordered:
        raise ValueError(
            f"The order of the education levels {list(education.cat.categories)} is unknown. "
            "Give it to the reader, lowest first: levels={'education': [...]}."
        )
    born, interview, child = month_numbers(histories)
    rows = pd.DataFrame(
        {
            "age": (interview - born) // 12,
            "first_birth": (child - born) // 12,
            "level": education.cat.codes.to_numpy(),
            "weight": histories["weight"].to_numpy(),
            "studying": True,
        }
    )
    if "in_education" in histories:
        rows["studying"] = histories["in_education"].astype("boolean").fillna(True).to_numpy(bool)
    woman, _ = pd.factorize(histories["woman_id"], sort=True)
    women = rows.groupby(woman).min()
    donors = women[women["age"].between(settled_age, settled_age + _DONOR_YEARS - 1)]
    students = women[(women["age"] < settled_age) & women["studying"] & (women["level"] >= 0)]

    rng = np.random.default_rng(seed)
    final = women["level"].to_numpy(copy=True)
    for (age, level, mother), alike in students.groupby(
        ["age", "level", students["first_birth"].notna()]
    ):
        # Her last year of age is only partly seen, so a first birth in it matches either way.
        was_mother = donors["first_birth"] <= age - (not mother)
        pool = donors[(donors["level"] >= level) & (was_mother == mother) & (donors["weight"] > 0)]
        if len(pool):
            chances = pool["weight"] / pool["weight"].sum()
            final[alike.index] = rng.choice(pool["level"], len(alike), p=chances)
    return histories.assign(
        education=pd.Categorical.from_codes(final[woman], dtype=education.dtype),
        imputed=(rows["age"] < settled_age).to_numpy(),
    )


def survey_records(
    histories: pd.DataFrame, *, interviewed_by: int | None = None, seed: int = 1
) -> pd.DataFrame:
    """Select the sample, impute any `education`, and give the person-years.

    `interviewed_by` keeps only the women whom a forecaster could have known of in that year.
    """
    sample, _ = select_sample(histories)
    if interviewed_by is not None:
        sample = sample[month_numbers(sample)[1] // 12 <= interviewed_by]
    if sample.empty:
        when = "" if interviewed_by is None else f" was interviewed by {interviewed_by} and"
        raise ValueError(f"No woman{when} has a usable history. select_sample counts the reasons.")
    return person_years(impute_education(sample, seed=seed) if "education" in sample else sample)
