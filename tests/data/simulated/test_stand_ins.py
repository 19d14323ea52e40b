import pytest

from fertutils import data, parity


def test_the_offline_series_are_complete_and_hold_no_aggregate():
    table = data.world_bank_tfr()
    assert set(table.groupby("country").size()) == {52}
    assert "Nigeria" in set(table["country"])
    assert not table["country"].str.contains("income|developing|World").any()


def test_the_simulated_survey_and_register_both_match_the_truth():
    histories, register, truth = data.simulate_life_courses(8000)
    survey = parity.person_years(histories).assign(exposure=1).rename(columns={"birth": "births"})
    for source in (survey, register):
        cells = source.merge(truth["rate"].to_dataframe().reset_index())
        cells["expected"] = cells["exposure"] * cells["rate"]
        totals = cells.groupby("parity")[["births", "expected"]].sum()
        assert ((totals["births"] - totals["expected"]).abs() < 4 * totals["expected"] ** 0.5).all()


def test_the_simulation_is_seeded_and_stands_in_only_on_request(monkeypatch, tmp_path):
    one, again, other = (data.simulate_life_courses(50, seed=seed) for seed in (1, 1, 2))
    assert one.histories.equals(again.histories)
    assert not one.histories.equals(other.histories)
    monkeypatch.setenv("FERTUTILS_DATA", str(tmp_path))
    assert data.load_parity_sources(or_simulate=True).stand_in == "simulated life courses"
    with pytest.raises(FileNotFoundError):
        data.load_parity_sources()
