"""Probabilistic projections of the total fertility rate for all countries."""

from fertutils.tfr.series import five_year, round_half_up, to_array, until, usable_series
from fertutils.tfr.three_phase.curve import decrement
from fertutils.tfr.three_phase.fitting import fit
from fertutils.tfr.three_phase.projection import project, quantiles
from fertutils.tfr.three_phase.transition import phases
from fertutils.tfr.uncertain_past.observations import known_by, screen
from fertutils.tfr.uncertain_past.pooled import fit_sources, pooled_errors
from fertutils.tfr.uncertain_past.sources import source_errors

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
    "usable_series",
]
