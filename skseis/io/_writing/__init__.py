"""Writing results, with the headers of their input."""
