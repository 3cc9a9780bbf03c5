"""The data-driven tight frame."""

from skseis._coders.tight_frame.estimator import DDTFDictionary

__all__ = ["DDTFDictionary"]
