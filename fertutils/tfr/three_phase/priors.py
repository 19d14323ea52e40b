"""The priors, which are the defaults of the authors' R package bayesTFR."""

import numpy as np

# Each country draws these five from a normal world distribution.
POOLED = ["d_star", "delta4_star", "gamma1", "gamma2", "gamma3"]
WORLD_MEAN = np.array([-1.5, 0.3, -1.0, 0.5, 1.5])
# The prior sd of each world mean. Its square is the scale of the inverse gamma on the variance.
WORLD_SCALE = np.array([0.6, 0.8, 1.0, 1.0, 1.0])

FIRST_MEAN = -0.25
FIRST_SCALE = 0.4

# Bounds of uniform priors. NOISE is in the order of the arguments of `noise_sd`.
UNSEEN_START = (5.5, 8.8)
NOISE = {"sigma0": (0.01, 0.6), "S": (3.5, 6.5), "a": (0.0, 0.2), "b": (0.0, 0.2), "c": (0.8, 2.0)}
RECOVERY = {
    "mu_mean": (0.0, 2.1),
    "mu_sd": (0.0, 0.318),
    "rho_mean": (0.0, 1.0),
    "rho_sd": (0.0, 0.289),
    "recovery_sd": (0.0, 0.5),
}
