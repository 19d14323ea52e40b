"""Tell countries from aggregates and from a user's own regions, and give each its code."""

import functools
import logging
import re
from typing import NamedTuple

import pandas as pd
import pycountry

from fertutils.data.io.numbers import integers
from fertutils.data.io.table import column_name, one_spelling, reject
from fertutils.data.sources.providers import DESCRIBED, Provider, phrase, some

WORLD = 900  # The UN numbers its main groups from here to 999.
_BEYOND_CHANCE = 10  # Fewer regions than this may all have standard codes by accident.
_GROUP_NAME = phrase(DESCRIBED["aggregates"])
_GROUP_CODE = "|".join(DESCRIBED["aggregates"]["codes"])
_log = logging.getLogger(__name__)


class _Countries(NamedTuple):
    code_of: dict[str, int]  # By any name or code, as `column_name` spells it.
    name_of: dict[int, str]


def identify(table: pd.DataFrame, provider: Provider) -> pd.DataFrame:
    """For each row: `country_code`, `country`, and whether it is an `aggregate`.

    A country has its UN code, unless the user has numbered or only named it. Anything else keeps
    the file's code, or its name for want of one.
    """
    names = one_spelling(table["country" if "country" in table else "country_code"])
    if "country" in table:
        reject(table, names == "", "country", "is missing")
    codes = _codes(table) if "country_code" in table else names
    if provider.subnational:
        return _subnational(table, codes, names)
    rows = pd.DataFrame({"code": codes, "name": names})
    places = _classify(rows.drop_duplicates().reset_index(drop=True), provider)
    rows = rows.merge(places, how="left").set_axis(table.index)
    if not provider.name:
        reject(table, (codes == "") & ~rows["aggregate"], "country_code", "is missing")
    return rows[["country_code", "country", "aggregate"]]


def report(places: pd.DataFrame, file: str) -> None:
    """Say which rows were left out, and which of those kept deserve a second look."""
    places = places.drop_duplicates()
    dropped, kept = places[places["aggregate"]], places[~places["aggregate"]]
    if len(dropped):
        _log.warning(
            "%s: left out as aggregates or for want of a country code (%d): %s. "
            "Pass keep_aggregates=True to keep them.",
            *(file, len(dropped), some(dropped["country"])),
        )
    pattern = f"{_GROUP_NAME}|{DESCRIBED['aggregates']['totals']}"
    named = kept["country"].map(column_name)
    suspect = _matches(named, pattern) & ~named.isin(_countries().code_of)
    if suspect.any():
        _log.warning(
            "%s: %s looks like an aggregate, but was kept. Remove it unless it is a series to fit.",
            *(file, some(kept["country"][suspect].map(repr))),
        )
    own = kept["country_code"].map(lambda code: isinstance(code, str)).astype(bool)
    if own.any() and not own.all():
        _log.warning("%s: kept without a UN code: %s.", file, some(kept["country"][own]))


def _classify(places: pd.DataFrame, provider: Provider) -> pd.DataFrame:
    """The one rule: an aggregate is no country, and has a group's name or code, or no code.

    It applies only among countries. Elsewhere "Caribbean" or "NOR" may be a user's own region.
    """
    known = _countries()
    code, name = (places[column].astype(str).map(column_name) for column in ("code", "name"))
    numeric, uncoded = _matches(code, r"\d+"), code == ""
    by_code, by_name = code.map(known.code_of), name.map(known.code_of)
    iso3 = by_code.notna() & _matches(code, "[a-z]{3}(_?t?np)?")  # With the HFD's FRATNP.
    group_code = _matches(code, f"{_GROUP_CODE}|{provider.groups}")
    group_name = _matches(name, _GROUP_NAME)
    familiar = by_name.notna() | group_name

    # Codes are trusted in a provider's own file, or where nearly all are standard. Otherwise the
    # name must agree, because CA may be California.
    agrees = (by_code == by_name) | (code == name)
    attested = (agrees | group_name | (familiar & by_code.isna())).any()
    published = bool(provider.name) and attested
    standard = (iso3 | group_code)[~uncoded].mean() > 0.9
    trusted = published or (standard and (attested or len(places) >= _BEYOND_CHANCE))
    iso2 = by_code.notna() & _matches(code, "[a-z]{2}")
    if provider.labelled and iso2.any():  # Beside FR, Eurostat's FRA is a region.
        doubtful = iso3
    else:
        doubtful = iso2 & ~agrees & (agrees[iso2].mean() <= 0.5)
    un_code = by_code.where((trusted & ~doubtful) | (iso3 & (by_code == by_name) & (code != name)))
    un_code = un_code.fillna(by_name.where(uncoded & published))

    surely_country = un_code.notna() | (by_name.notna() & ~group_code)
    is_country = surely_country | (numeric & by_code.notna())
    mostly_known = surely_country.any() and familiar.mean() >= 0.75
    is_group = group_name | (group_code & trusted) | (uncoded & (trusted and bool(provider.name)))
    if ((name == "world") & (code == str(WORLD))).any():
        is_group |= _matches(code, r"9\d\d")
    among_countries = trusted or (name == "world").any() or mostly_known

    own = places["code"].astype(object).mask(uncoded, places["name"])
    standard_name = un_code.map(known.name_of).fillna(places["name"])
    return places.assign(
        country_code=[o if pd.isna(un) else int(un) for o, un in zip(own, un_code, strict=True)],
        country=places["name"].mask(code == name, standard_name),
        aggregate=is_group & ~is_country & among_countries,
    )


def _subnational(table: pd.DataFrame, nations: pd.Series, names: pd.Series) -> pd.DataFrame:
    """bayesTFR numbers regions within each country, from 0 for the whole. So `36-101` is a code."""
    region = integers(table, "reg_code")
    codes = (nations.astype(str) + "-" + region.astype(str)).astype(object)
    whole = region == 0
    return pd.DataFrame(
        {"country_code": codes.mask(whole, nations), "country": names, "aggregate": whole}
    )


def _codes(table: pd.DataFrame) -> pd.Series:
    """Whole numbers if every code is one, and otherwise text. `NA` is Namibia, not a gap."""
    cells = table["country_code"]
    given = cells != ""
    if given.any() and cells[given].str.fullmatch(r"\d+([.,]0+)?|\d{1,3}([ ,.]\d{3})+").all():
        numbers = integers(table[given], "country_code")
        return (
            numbers if given.all() else numbers.astype(object).reindex(cells.index, fill_value="")
        )
    return one_spelling(cells)


@functools.cache
def _countries() -> _Countries:
    code_of, name_of = known = _Countries({}, {})
    for country in pycountry.countries:
        fields, code = dict(country), int(country.numeric)
        name_of[code] = fields.get("common_name", country.name)
        code_of |= {column_name(text): code for field, text in fields.items() if field != "flag"}
    for number, spellings in DESCRIBED["countries"].items():
        name_of[int(number)] = spellings[0]
        code_of |= {column_name(text): int(number) for text in spellings}
    code_of |= {str(code): code for code in name_of}
    return known


def _matches(labels: pd.Series, pattern: str) -> pd.Series:
    return labels.map(lambda label: bool(re.fullmatch(pattern, label))).astype(bool)
