"""All that streaming needs of files, in the order of its use: open, arrange, read, write."""

from skseis.io._atomic import check_destination, replacing
from skseis.io._census import take_census
from skseis.io._facts import header_facts, sample_facts
from skseis.io._geometry import Arrangement
from skseis.io._guess import first_headers, guess_geometry, start_time
from skseis.io._open import open_traces
from skseis.io._output import READ_ONLY_SUFFIXES, SUFFIXES
from skseis.io._panels import Panel
from skseis.io._part import some_gathers, some_traces
from skseis.io._survey import Piece, Survey, survey_of
from skseis.io._traces import TraceFile
from skseis.io._writer import Target, Writer, plan_target, writing

__all__ = [
    "READ_ONLY_SUFFIXES",
    "SUFFIXES",
    "Arrangement",
    "Panel",
    "Piece",
    "Survey",
    "Target",
    "TraceFile",
    "Writer",
    "check_destination",
    "first_headers",
    "guess_geometry",
    "header_facts",
    "open_traces",
    "plan_target",
    "replacing",
    "sample_facts",
    "some_gathers",
    "some_traces",
    "start_time",
    "survey_of",
    "take_census",
    "writing",
]
