"""The GAMs of one parity: their terms, fits and search."""

from fertutils.parity.gam.fitting import pygam_terms

__all__ = ["pygam_terms"]
