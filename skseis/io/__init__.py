"""Seismic files, told apart by their content and written with their headers intact."""

from skseis.io._arrays import SeismicFile, read, write

__all__ = ["SeismicFile", "read", "write"]
