"""Methods that do more than subtract: they fill traces, stack them or deconvolve them."""
