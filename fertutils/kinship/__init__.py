"""Expected numbers of living kin, from Caswell's two-sex model with changing rates."""

from fertutils.kinship.counts import expected_kin
from fertutils.kinship.relations import KIN
from fertutils.kinship.schedules import androgynous, assemble_rates

__all__ = ["KIN", "androgynous", "assemble_rates", "expected_kin"]
