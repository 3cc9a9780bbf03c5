"""``--qc``."""

from argparse import Namespace

import numpy as np

from skseis import plot
from skseis._cli.messages import printable
from skseis._cli.outputs import save_picture
from skseis._run.steps import make_steps
from skseis._run.summary import FileSummary
from skseis._typing import Array
from skseis.metrics._leakage import leakage_map
from skseis.noise._findings import RANDOM

_LABELS = {
    "fldr": "Shot",
    "tracf": "Channel",
    "cdp": "CDP",
    "iline": "Inline",
    "xline": "Crossline",
}


def draw_qc(summary: FileSummary, name: str, chain: str, path: str, options: Namespace) -> None:
    """Draw the excerpt of the file called `name`, before and after the `chain`."""
    excerpt = summary.excerpt
    before, after = (np.nan_to_num(a, posinf=0, neginf=0) for a in (excerpt.before, excerpt.after))
    shown = int((excerpt.traces >= 0).sum())
    part = f" ({shown:,} of {summary.n_traces:,} traces)" * (shown < summary.n_traces)
    figure = plot.compare(
        before,
        after,
        dt=excerpt.dt,
        start_time=excerpt.start_time,
        title=printable(f"{name}{part}: {chain}"),
        leakage=leakage_map(before, after, noise_is_random=_is_random(summary)),
        numbers=axis_numbers(excerpt.numbers, excerpt.traces),
        style=options.qc_style,
        gain=options.qc_gain,
        removed_gain=options.qc_scale,
        fk=True,
        clip=options.qc_clip,
    )
    save_picture(figure, path)


def _is_random(summary: FileSummary) -> bool:
    """Tell whether only random noise was removed, as it is if screening took nothing out."""
    _, steps = make_steps(summary.estimator)
    steps = [step for step in steps if not step.blends]
    return all(step.traits.removes == "random" or step.inspects for step in steps) and all(
        name in RANDOM or found.removed_by for name, found in summary.findings.items()
    )


def axis_numbers(fields: dict[str, Array], traces: Array) -> dict[str, Array]:
    """Choose the header fields that tell the traces apart, and name them for the axes."""
    exists = traces >= 0
    keys = [key for key in fields if key not in ("tracf", "cdp")]
    if next(iter(fields), "") == "cdp":  # the keys come first
        keys.insert(0, "cdp")
    chosen = {_LABELS.get(key) or f"Header {key}": fields[key] for key in keys}
    if exists.ndim == 1:
        within = [key for key in ("cdp", "tracf") if key in fields and key not in keys]
        # Within a gather the channel says most, and along a line the midpoint.
        for key in within[::-1] if keys else within:
            if 2 * np.count_nonzero(np.diff(fields[key])) >= exists.size:
                return chosen | {_LABELS[key]: fields[key]}
        return chosen | {"Trace": traces + 1}
    return {label: np.where(exists, values, np.nan) for label, values in chosen.items()}
