"""Dictionary learning by K-SVD and by sequential generalised K-means (Chen, 2017)."""

from skseis._coders.dictionary.estimators import KSVDDictionary, SGKDictionary

__all__ = ["KSVDDictionary", "SGKDictionary"]
