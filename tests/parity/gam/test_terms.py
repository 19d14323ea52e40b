import pandas as pd
import pytest

from fertutils.parity.gam.terms import merge, mergings, paper_terms, parse


def test_the_papers_names_are_mergings():
    assert str(parse("AQ2 + Q2+A+C+T+AC")) == "A+C+AC+T+Q(12/34)+AQ"
    assert parse(["A", "C", "Q3"]) == parse("A+C+Q(1/23/4)")


def test_any_column_can_be_named():
    terms = parse("region:age + region(12/3) + education + age + cohort + Q:region + AC")
    assert str(terms) == "A+C+AC+Q+region(12/3)+A:region+Q:region"
    assert parse(str(terms)) == terms


@pytest.mark.parametrize(
    ("terms", "cause"),
    [
        ("A+C+X", "'X' is not a term"),
        ("A+C+AQ", "main effect Q"),
        ("A+C+Q2+AQ3", "two ways"),
        ("A+C+A:region", "main effect region"),
        ("A+C+A:C:region", "is not a term"),
        ("A+C+AA", "is not a term"),
        ("A(1/2)+C", "is not a term"),
        ("A+C+", "is not a term"),
    ],
)
def test_bad_terms_are_explained(terms, cause):
    with pytest.raises(ValueError, match=cause):
        parse(terms)


def test_every_merging_of_adjacent_levels_is_listed():
    assert set(mergings(3)) == {"1/2/3", "12/3", "1/23"}
    assert [len(set(mergings(count))) for count in (2, 4, 5)] == [1, 7, 15]


def test_merging_follows_the_order_of_levels_and_keeps_gaps():
    levels = pd.Series(pd.Categorical(["b", "z", None, "a"], ["z", "b", "a"], ordered=True))
    assert merge(levels, "12/3").astype(object).fillna("").tolist() == ["z / b", "z / b", "", "a"]
    with pytest.raises(ValueError, match="no order"):
        merge(levels.cat.as_unordered(), "12/3")


def test_table_1_loses_what_the_records_lack():
    assert str(paper_terms(pd.DataFrame({"years_since_birth": [1]}), 1)) == "A+C+AC+T"
