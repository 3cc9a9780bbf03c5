"""Fitted estimators as each release pickled them, with an input and their results."""

from pathlib import Path

FOLDER = Path(__file__).parent
