"""The ARMA and VAR wind models, which rest on a Gaussian process."""
