"""The noise of a continuous record: `quiet` finds the times between events, `model` measures it."""
