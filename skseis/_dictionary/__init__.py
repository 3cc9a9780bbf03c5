"""Dictionary learning by K-SVD and by sequential generalised K-means (Chen, 2017)."""

from skseis._dictionary.estimators import KSVDDictionary, SGKDictionary

__all__ = ["KSVDDictionary", "SGKDictionary"]
