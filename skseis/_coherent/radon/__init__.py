"""The sparse Radon transform, which the filters for multiples and for dips share."""
