"""The default denoiser: whiten the noise, code patches, refine."""

from skseis._denoiser.estimator import PatchDenoiser

__all__ = ["PatchDenoiser"]
