"""The three-phase model of Alkema et al. (2011)."""
