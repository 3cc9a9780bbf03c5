"""Surface waves on land shots."""

from skseis._coherent.ground_roll.estimator import GroundRollFilter

__all__ = ["GroundRollFilter"]
