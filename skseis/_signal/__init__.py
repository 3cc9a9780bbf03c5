"""Signal processing that the methods share. Nothing here knows an estimator or a noise model."""
