"""Surface waves on land shots."""

from skseis._ground_roll.estimator import GroundRollFilter

__all__ = ["GroundRollFilter"]
