"""The data-driven tight frame."""

from skseis._tight_frame.estimator import DDTFDictionary

__all__ = ["DDTFDictionary"]
