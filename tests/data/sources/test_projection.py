import pytest

from fertutils import data


def read(tmp_path, text, encoding="utf-8"):
    path = tmp_path / "projection.csv"
    path.write_text(text, encoding=encoding)
    return data.read_official_projection(path)


def test_a_file_as_a_spreadsheet_saves_it(tmp_path):
    text = "Our projection\n\nVariant;Year;Age; Rate\n"
    text += "Low;2030;25;0,08\nLow;2030;26;0,09\nLOW;2031;26;0,1\n"
    assert read(tmp_path, text, "utf-16").to_dict("list") == {
        "variant": ["Low"] * 3,
        "cohort": [2005, 2004, 2005],
        "age": [25, 26, 26],
        "asfr": [0.08, 0.09, 0.1],
    }


def test_a_single_variant_needs_no_name(tmp_path):
    assert read(tmp_path, "year,age,asfr\n2030,25,0.08")["variant"].item() == "Official projection"


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("Low,2030,26,85", "row 3: asfr '85' .*per 1,000"),
        ("Low,2030,25,0.1", "row 3: age '25' is given twice"),
        ("Low,2030,25-29,0.1", "row 3: age '25-29'"),
        (",2030,26,0.1", "row 3: variant '' is missing"),
    ],
)
def test_a_bad_row_is_named(tmp_path, row, message):
    with pytest.raises(data.DataError, match=message):
        read(tmp_path, f"variant,year,age,asfr\nLow,2030,25,0.08\n{row}")
