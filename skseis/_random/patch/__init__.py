"""The default denoiser: whiten the noise, code patches, refine."""

from skseis._random.patch.estimator import PatchDenoiser

__all__ = ["PatchDenoiser"]
