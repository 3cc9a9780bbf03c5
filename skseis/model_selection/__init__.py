"""What scikit-learn's searches lack for denoising."""

from skseis.model_selection._no_split import NoSplit

__all__ = ["NoSplit"]
