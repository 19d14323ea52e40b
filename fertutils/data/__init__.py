"""From files to tidy tables."""

from fertutils.data.catalogue import available, catalogue, locate
from fertutils.data.download import fetch
from fertutils.data.files import DataError
from fertutils.data.hmd import read_hmd

__all__ = [
    "DataError",
    "available",
    "catalogue",
    "fetch",
    "locate",
    "read_hmd",
]
