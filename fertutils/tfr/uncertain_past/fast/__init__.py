"""A Gibbs sampler that accelerates the PyMC model beside it."""
