"""The negative binomial P-spline surface."""

import pymc as pm
import pytensor.tensor as pt

from fertutils.male.design import PRIOR_SD, Design
from fertutils.male.whitening import Whitening


def surface_model(design: Design, whitening: Whitening) -> pm.Model:
    """Births in any age groups, from a smooth surface of log rates over age and year."""
    count = len(design.penalty_names)
    with pm.Model(check_bounds=False) as model:
        # As data, these can change from one country or cut-off to the next with no compilation.
        given = _as_data(design, "age_basis year_basis penalties level_precision")
        given |= _as_data(design, "cell place exposure births sex")

        log_weights = pm.Normal(
            "log_weights", design.prior_means, PRIOR_SD, initval=whitening.weights
        )
        smoothing, dispersion = pt.exp(log_weights[:count]), pt.exp(log_weights[count:])

        beta = _whitened_coefficients(log_weights, whitening)
        precision = given["penalties"] @ smoothing + given["level_precision"]
        pm.Potential("penalties_on_beta", (pt.log(precision) - precision * beta**2).sum() / 2)

        grid = beta.reshape((design.age_basis.shape[1], design.year_basis.shape[1]))
        log_rate = given["age_basis"] @ grid @ given["year_basis"].T

        # Each group expects the sum of exposure times rate over its single ages.
        by_age = given["exposure"] * pt.exp(log_rate.ravel()[given["place"]])
        expected = pt.zeros(given["births"].shape)[given["cell"]].inc(by_age)
        pm.Potential(
            "observed", negative_binomial(given["births"], expected, dispersion, given["sex"])
        )
    return model


def negative_binomial(
    births: pt.TensorVariable,
    mean: pt.TensorVariable,
    dispersion: pt.TensorVariable,
    sex: pt.TensorVariable,
) -> pt.TensorVariable:
    """The log likelihood less its constant, in a third of the gamma functions that PyMC's takes."""
    phi, by_sex = dispersion[sex], dispersion * pt.log(dispersion) - pt.gammaln(dispersion)
    by_cell = pt.gammaln(births + phi) + births * pt.log(mean) - (births + phi) * pt.log(mean + phi)
    return (by_cell + by_sex[sex]).sum()


def _whitened_coefficients(
    log_weights: pt.TensorVariable, whitening: Whitening
) -> pt.TensorVariable:
    """The coefficients, with a flat prior, as `Whitening.coefficients` gives them."""
    given = _as_data(whitening, "weights centre drift axes stretch")
    shift = log_weights - given["weights"]
    log_scale = given["stretch"] @ shift
    z = pm.Flat("z", shape=len(whitening.centre))
    pm.Potential("jacobian", log_scale.sum())
    return given["centre"] + given["drift"] @ shift + given["axes"] @ (z * pt.exp(log_scale))


def _as_data(source: Design | Whitening, names: str) -> dict[str, pt.TensorVariable]:
    return {name: pm.Data(name, getattr(source, name)) for name in names.split()}
