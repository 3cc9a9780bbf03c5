"""Seeded synthetic data, sampled at 4 ms unless `dt` says otherwise."""

from skseis.datasets._air import add_air_blast
from skseis.datasets._footprint import add_footprint
from skseis.datasets._land import add_ground_roll, add_hum
from skseis.datasets._marine import add_interference, add_swell, make_marine_shot
from skseis.datasets._multiples import add_multiples, add_reverberation, make_corrected_gather
from skseis.datasets._noise import add_mixed_noise, add_noise
from skseis.datasets._raw import make_raw_record
from skseis.datasets._reflections import make_cube, make_gather, make_section
from skseis.datasets._sparse_traces import make_sparse_traces

__all__ = [
    "add_air_blast",
    "add_footprint",
    "add_ground_roll",
    "add_hum",
    "add_interference",
    "add_mixed_noise",
    "add_multiples",
    "add_noise",
    "add_reverberation",
    "add_swell",
    "make_corrected_gather",
    "make_cube",
    "make_gather",
    "make_marine_shot",
    "make_raw_record",
    "make_section",
    "make_sparse_traces",
]
