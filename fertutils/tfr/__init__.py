"""Probabilistic projections of the total fertility rate for all countries."""

from fertutils.tfr.curve import decrement
from fertutils.tfr.fitting import fit
from fertutils.tfr.observations import known_by, screen
from fertutils.tfr.pooled import fit_sources, pooled_errors
from fertutils.tfr.projection import project, quantiles
from fertutils.tfr.series import five_year, round_half_up, to_array, until
from fertutils.tfr.sources import source_errors
from fertutils.tfr.transition import phases

__all__ = [
    "decrement",
    "fit",
    "fit_sources",
    "five_year",
    "known_by",
    "phases",
    "pooled_errors",
    "project",
    "quantiles",
    "round_half_up",
    "screen",
    "source_errors",
    "to_array",
    "until",
]
