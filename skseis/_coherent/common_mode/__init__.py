"""What all channels of a fibre share at one instant."""

from skseis._coherent.common_mode.estimator import CommonModeFilter

__all__ = ["CommonModeFilter"]
