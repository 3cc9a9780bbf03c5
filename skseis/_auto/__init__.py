"""Finding the kinds of noise in a record, and chaining the filters for them."""

from skseis._auto.estimator import AutoDenoiser

__all__ = ["AutoDenoiser"]
