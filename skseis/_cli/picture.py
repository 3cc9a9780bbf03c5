"""``--qc``."""

from argparse import Namespace

import numpy as np

from skseis import metrics, plot
from skseis._cli.messages import printable
from skseis._cli.outputs import save_picture
from skseis._streaming.summary import FileSummary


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
        similarity=metrics.local_similarity(after, before - after),
    )
    save_picture(figure, path)
