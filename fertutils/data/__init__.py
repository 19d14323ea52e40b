"""From files to tidy tables."""

from fertutils.data.births_by_age import read_births, read_exposure
from fertutils.data.catalogue import available, catalogue, locate
from fertutils.data.download import fetch
from fertutils.data.files import DataError
from fertutils.data.hfc import read_hfc
from fertutils.data.hmd import read_hmd
from fertutils.data.kin_rates import read_kin_rates
from fertutils.data.ons_fathers import read_ons_fathers, read_ons_parent_ages
from fertutils.data.parents import births_from_rates, load_parents
from fertutils.data.tfr import read_regions, read_tfr
from fertutils.data.tfr_observations import read_tfr_observations
from fertutils.data.tfr_stand_ins import simulate_tfr_observations, world_bank_tfr

__all__ = [
    "DataError",
    "available",
    "births_from_rates",
    "catalogue",
    "fetch",
    "load_parents",
    "locate",
    "read_births",
    "read_exposure",
    "read_hfc",
    "read_hmd",
    "read_kin_rates",
    "read_ons_fathers",
    "read_ons_parent_ages",
    "read_regions",
    "read_tfr",
    "read_tfr_observations",
    "simulate_tfr_observations",
    "world_bank_tfr",
]
