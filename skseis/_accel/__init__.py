"""Compiled kernels, vector lanes, threads and memory."""
