"""What every family of methods shares: base classes, validation, kernels and threads."""
