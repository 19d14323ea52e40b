"""NUTS on the density of `parity.model`, with its gradient written out for Numba.

One compilation serves every model, weight and data set, because they all arrive as arrays.
"""
