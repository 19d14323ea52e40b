"""An accelerator: the density of `integrated_model`, with its gradient written out for Numba.

One compilation serves every model, prior, weight and data set, because they all arrive as
arguments. Numba's disk cache would freeze a constant imported from another file.
"""
