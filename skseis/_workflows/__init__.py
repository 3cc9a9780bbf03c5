"""The calls that do a whole job: `denoise` and `compare`."""
