"""From files to tidy tables."""

from fertutils.data.catalogue import available, catalogue, locate
from fertutils.data.download import fetch
from fertutils.data.files import DataError
from fertutils.data.hmd import read_hmd
from fertutils.data.tfr import read_regions, read_tfr
from fertutils.data.tfr_observations import read_tfr_observations
from fertutils.data.tfr_stand_ins import simulate_tfr_observations, world_bank_tfr

__all__ = [
    "DataError",
    "available",
    "catalogue",
    "fetch",
    "locate",
    "read_hmd",
    "read_regions",
    "read_tfr",
    "read_tfr_observations",
    "simulate_tfr_observations",
    "world_bank_tfr",
]
