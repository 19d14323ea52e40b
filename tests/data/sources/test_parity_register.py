import numpy as np
import openpyxl
import pytest

from fertutils import data


def test_the_ons_layout_with_par1_as_the_childless(tmp_path):
    header = ["Year of birth of mother", "Age of mother [note 2]"]
    header += [f"{kind}{order}" for kind in ("par", "bo") for order in range(1, 6)]
    rows = [["Fertility rates by parity"], [], header]
    rows += [[1970, 30, 500, 400, 300, 20, 10, 50, 40, 30, 2, 1, None, "A note in the margin"]]
    rows += [[1970, 15, 900, 4, -1, 0, 0, 9, 1, 0, "[u]", 0]]
    workbook = openpyxl.Workbook()
    sheet = workbook.create_sheet("Table")
    for row in rows:
        sheet.append(row)
    workbook.save(tmp_path / "ons.xlsx")
    table = data.read_ons_parity(tmp_path / "ons.xlsx")
    assert table["age"].tolist() == [15] * 4 + [30] * 4
    np.testing.assert_array_equal(table["births"], [9, 1, 0, np.nan, 50, 40, 30, 3])
    np.testing.assert_array_equal(table["exposure"], [900, 4, -1, 0, 500, 400, 300, 30])


def test_an_own_register_sums_high_parities_without_hiding_a_gap(tmp_path):
    path = tmp_path / "register.csv"
    path.write_text("Cohort,Age,Parity,Births,Women\n1970,30,3,2,20\n1970,30,4+,...,10\n")
    np.testing.assert_array_equal(data.read_parity_register(path), [[1970, 30, 3, np.nan, 30]])
    path.write_text("cohort,age,parity,births,exposure\n1970,30,1,2,20\n1970,30,1,2,20\n")
    with pytest.raises(data.DataError, match=r"register.csv, row 3: parity '1' is given twice"):
        data.read_parity_register(path)


def test_exposure_is_rebuilt_along_a_cohort(tmp_path):
    births, population = tmp_path / "births.txt", tmp_path / "population.txt"
    births.write_text(
        "Births\nInvented\nYear Age Total B1 B2 B3 B4 B5p\n"
        "2000 12- 100 100 0 0 0 0\n2000 13 7 7 0 0 0 0\n"
        "2001 13 250 200 50 0 0 0\n2002 14 60 30 20 10 0 0\n"
    )
    women = {(2000, 12): 900, (2001, 12): 1100, (2000, 13): 1000, (2001, 13): 1000}
    women |= {(2002, 13): 1000, (2002, 14): 2000, (2003, 14): 2000}
    lines = [f"{year} {age} {count} 0" for (year, age), count in women.items()]
    population.write_text("\n".join(["Year Age Female Male", *lines]))
    table = data.read_hfd_parity(births, population)
    assert set(table["cohort"]) == {1988}
    np.testing.assert_allclose(
        table["exposure"], [1000, 0, 0, 0, 900, 100, 0, 0, 1400, 500, 100, 0], atol=1e-9
    )


def test_rebuilt_us_rates_are_within_one_percent_of_the_hfds(real):
    register = data.read_hfd_parity(real("hfd/USAbirthsRRbo.txt"), real("hmd/USA.Population.txt"))
    cells = register.set_index(["age", "cohort", "parity"]).to_xarray()
    women = cells["exposure"].sum("parity")
    share = cells["exposure"] / women
    ours = cells["births"] / (women * (share + share.shift(age=-1)) / 2)
    hfd = data.read_hmd(real("hfd/USApft.txt")).query("20 <= age <= 44").eval("cohort = year - age")
    for order in range(3):
        theirs = hfd.set_index(["age", "cohort"])[f"m{order + 1}x"]
        assert (ours.sel(parity=order).to_series() / theirs - 1).abs().median() < 0.01


def test_a_year_ends_on_the_territory_that_it_began_with(cases):
    table = data.read_hfd_parity(
        *(cases / f"10-territory-{n}.txt" for n in ("births", "population"))
    )
    assert table.query("parity == 0")["exposure"].tolist() == [1000, 1400]
