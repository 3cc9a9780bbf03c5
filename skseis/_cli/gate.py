"""``--gate`` and ``--mix``."""

from argparse import Namespace
from typing import Any

from skseis._gated import GatedFilter
from skseis.io._formats.traces import TraceFile
from skseis.io._survey.guess import start_time

_ANY_DT = 0.004  # a placeholder, since --mix without --gate uses no times


def gated(
    chain: Any, arguments: dict[str, Any], source: TraceFile, options: Namespace
) -> tuple[Any, dict[str, Any]]:
    """Return the chain inside the gate that was asked for, and the `arguments` of its run."""
    gate, mix, dt = getattr(options, "gate", None), getattr(options, "mix", None), source.layout.dt
    if gate is None and mix is None:
        return chain, arguments
    if gate and dt is None:
        raise ValueError("--gate needs the sample interval: add it, as in --dt 0.004.")
    start, end, velocity = gate or (None, None, None)
    if velocity is not None and start is None:
        start = 0.0
    # The flag counts from the shot, and the estimator from the first sample.
    start, end = (None if time is None else time - start_time(source) for time in (start, end))
    chain = GatedFilter(chain, dt or _ANY_DT, start=start, end=end, velocity=velocity, mix=mix or 0)
    if grid := arguments.get("tune"):
        arguments = arguments | {"tune": {f"estimator__{path}": grid[path] for path in grid}}
    return chain, arguments


def describe_gate(options: Namespace) -> str:
    """Return the words that follow the names of the methods."""
    start, end, velocity = getattr(options, "gate", None) or (None, None, None)
    words = ""
    if start is not None or velocity:
        words += f", from {start or 0:g} s" + (f" + offset / {velocity:g} m/s" if velocity else "")
    if end is not None:
        words += f", until {end:g} s"
    if mix := getattr(options, "mix", None):
        words += f", with {100 * mix:g}% put back"
    return words
