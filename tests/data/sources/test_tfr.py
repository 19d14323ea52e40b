import csv
import io
import zipfile

import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fertutils import data

COLUMNS = ["country_code", "country", "year", "tfr"]


def rows(path):
    return data.read_tfr(path)[COLUMNS].to_numpy().tolist()


def workbook(lines):
    book, content = openpyxl.Workbook(), io.BytesIO()
    for line in lines:
        book.active.append(line)
    book.save(content)
    return content.getvalue()


@given(
    values=st.lists(st.integers(500, 9500).map(lambda n: n / 1000), min_size=2, max_size=2),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252", "xlsx"]),
    marks=st.sampled_from([",.", "\t.", ";,", ";."]),
    newline=st.sampled_from(["\n", "\r\n"]),
    titles=st.integers(0, 16),
    case=st.sampled_from([str.upper, str.title, " {} ".format]),
    period=st.sampled_from(["{}-{}", "{}–{}", "{} - {}"]),
    short=st.booleans(),
    missing=st.sampled_from(["", "...", ".", "[x]"]),
    wide=st.booleans(),
)
def test_a_file_reads_the_same_however_it_is_saved(
    saved, values, encoding, marks, newline, titles, case, period, short, missing, wide
):
    name = "Côte d'Ivoire, Rep."
    labels = [
        period.format(year, (year + 5) % (100 if short else 9999)) for year in (1950, 1955, 1960)
    ]
    written = [str(value).replace(".", marks[1]) for value in values]
    cells = [*(values if encoding == "xlsx" else written), missing]
    if wide:
        body = [[case("code"), case("country"), *labels], [], ["NA", f" {name} ", *cells]]
    else:
        body = [[case(column) for column in ("code", "country", "period", "tfr")], []]
        body += [["NA", f" {name} ", *pair] for pair in zip(labels, cells, strict=True)]
    lines = [["Total fertility, by country"]] * titles + body
    text = io.StringIO()
    csv.writer(text, delimiter=marks[0], lineterminator=newline).writerows(lines)
    content = workbook(lines) if encoding == "xlsx" else text.getvalue().encode(encoding)
    assert rows(saved(content)) == [["NA", name, 1953, values[0]], ["NA", name, 1958, values[1]]]


def test_a_un_portal_workbook(saved):
    header = ["Index", "Variant", "Region, subregion, country or area *", "Notes", "Location code"]
    header += ["ISO2 Alpha-code", "Type", "Year", "Total Fertility Rate (live births per woman)"]
    body = [
        [1, "Estimates", "World", None, 900, None, "World", 1950, 4.9],
        [2, "Estimates", "Geographic regions", None, 1840, None, "Label/Separator", None, "..."],
        [3, "Estimates", "Namibia", None, 516, "NA", "Country/Area", 1950, 6.1],
    ]
    content = workbook([["United Nations"], []] * 8 + [header, *body])
    assert rows(saved(content, "wpp.xlsx")) == [[516, "Namibia", 1950, 6.1]]


def test_a_world_bank_download(saved):
    text = (
        '"Data Source","World Development Indicators",\n\n"Last Updated Date","2024-06-28",\n\n'
        '"Country Name","Country Code","Indicator Name","Indicator Code","1960","1961",\n'
        '"World","WLD","Fertility rate","SP.DYN.TFRT.IN","4.7","4.6",\n'
        '"Namibia","NAM","Fertility rate","SP.DYN.TFRT.IN","6.2","",\n'
    )
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        archive.writestr("API_SP.csv", text)
        archive.writestr("Metadata_Country.csv", "x")
    for path in (saved(text), saved(content.getvalue(), "wb.zip")):
        assert rows(path) == [[516, "Namibia", 1960, 6.2]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("country,year,tfr\nChad,1950,6\nChad,1950,7\n", "row 3: Chad's TFR of 7 for 1950 repeats"),
        ("country,year,tfr\nChad,1950,0\n", "row 2: Chad's TFR of 0 for 1950 is not positive"),
        ("country,year,tfr\nChad,1950,6100\n", "row 2: .* per 1,000"),
        ("country,year,tfr\nChad,1950,0.0061\n", "row 2: .* too low"),
        ("country,year,tfr\nChad,1950,six\n", "row 2: tfr 'six' is not a number"),
        ("country,year,tfr\nChad,1950,6,1\n", "row 2: there are 4 cells"),
        ("country,year,tfr\nChad,1950-1960,6\n", "row 2: year '1950-1960' is neither"),
        ('country,year,tfr\nChad,1950,"6,100"\n', "row 2: .* decimal comma or a thousands"),
        ("<!DOCTYPE html><title>Sign in</title>", "login page"),
        ("", "header"),
    ],
)
def test_errors_name_the_file_the_row_and_the_cause(saved, text, message):
    with pytest.raises(data.DataError, match=rf"^tfr\.csv.*{message}"):
        data.read_tfr(saved(text))


def test_observations_keep_every_row_and_tidy_their_labels(saved):
    text = "ISO.code,Year,DataValue,DataProcess,Estimating.Methods\n" + "\n".join(
        ["4,1973.8,14, DHS,Direct", "4,1975,...,DHS,", "8,1980,3.5,dhs,Direct"]
    )
    expected = {
        "country_code": [4, 4, 8],
        "year": [1973.8, 1975, 1980],
        "tfr": [14, None, 3.5],
        "source": "DHS",
        "method": ["Direct", "Unknown", "Direct"],
    }
    pd.testing.assert_frame_equal(data.read_tfr_observations(saved(text)), pd.DataFrame(expected))


def test_an_hmd_table(saved):
    text = "Country, Deaths (period 1x1)\n\nYear Age Male\n1959- 0 1.0\n1959+ 0 2.0\n1960 110+ .\n"
    table = data.read_hmd(saved(text)).fillna(-1)
    assert table.to_numpy().tolist() == [[1959, 0, 2.0], [1960, 110, -1]]


@pytest.mark.parametrize(
    ("name", "countries"),
    [("wpp2008/tfr.txt", 196), ("wpp2015/tfr.txt", 201), ("wpp2024/tfr5.txt", 236)],
)
def test_un_editions(real, name, countries):
    table = data.read_tfr(real(name))
    assert (table["country_code"].nunique(), table["year"].min()) == (countries, 1953)


def test_a_name_in_another_case_is_the_same_series(saved):
    text = "country,year,tfr\nNORTH\0,1990,3\nNorth,1991,3\nNorth,1992,3\n"
    assert {(code, name) for code, name, *_ in rows(saved(text))} == {("North", "North")}


def test_observations_keep_what_later_steps_use(cases, saved):
    observations = data.read_tfr_observations(cases / "07-observations-bias-sd.csv")
    assert observations[["bias", "sd"]].to_numpy().tolist() == [[-0.4, 0.6], [0.2, 0.3]]
    text = "iso3,year,Indicator,value,source,study\nKEN,1990,TFR,5,DHS,007\nKEN,1990,MAC,29,DHS,007"
    rows = data.read_tfr_observations(saved(text))[["country_code", "tfr", "study"]]
    assert rows.to_numpy().tolist() == [[404, 5, "007"]]


def test_a_bad_cell_of_a_wide_file_is_named_by_row_and_column(saved):
    with pytest.raises(data.DataError, match="row 3: 1991 'six' is not a number"):
        data.read_tfr(saved("country,1990,1991\nNorth,3,3\nSouth,3,six"))


def test_an_area_with_no_regions_is_its_own_region(saved):
    text = "country_code,reg_name,area_name\n124,,Northern America\n404,Eastern Africa,Africa"
    assert data.read_regions(saved(text)).tolist() == ["Northern America", "Eastern Africa"]
