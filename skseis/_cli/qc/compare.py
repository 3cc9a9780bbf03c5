"""``skseis compare``."""

from argparse import Namespace
from pathlib import Path

from skseis._cli.job import timed_table
from skseis._cli.messages import printable, say
from skseis._cli.methods import METHODS
from skseis._cli.outputs import check_outputs, picture_format, save_picture
from skseis._cli.qc.opening import chosen_gathers, open_survey
from skseis._traces.piece import Piece
from skseis.io._survey.guess import start_time
from skseis.io._survey.panels import Panel
from skseis.io._survey.survey import Survey

_SAMPLE_SIZE = 2**18  # samples: enough to rank methods, and a second or so for each
_LARGEST_WHOLE_GATHER = 2**20  # samples
_SHORTEST_SIDES = {1: 64, 2: 16}  # in traces, by the number of axes other than time


def run(options: Namespace) -> None:
    """Rank the methods on a sample of the file."""
    picture_format(options.qc)
    check_outputs([options.qc], [options.input], options.overwrite)
    if options.settings and not options.method:
        raise ValueError("--set needs the methods that it is for: name them with --method.")
    with open_survey(options) as survey, timed_table() as rows:
        # Imported late, so that a wrong path is refused without waiting for scikit-learn and numba.
        from skseis import compare
        from skseis._cli.chain import choose_methods
        from skseis._cli.picture import axis_numbers
        from skseis._run.sample import header_numbers

        dt, named = (
            survey.source.layout.dt,
            [(name, METHODS[name]) for name in options.method or ()],
        )
        steps = {step.label: step for step in choose_methods(named, options.settings, dt)}
        methods = {label: step.estimator for label, step in steps.items()}
        sample = _sample(survey, options.gathers)
        found = compare(sample.values, methods or None, dt=dt, offsets=sample.offsets)
        for line in str(found).splitlines():
            say(line)
        say()
        if not found.names:
            raise ValueError("No method could be ranked, for the reasons above.")
        part = f"{(sample.traces >= 0).sum():,} traces of {sample.place}"
        rows |= {"Input": f"{survey.source.name}: {survey}", "Sample": part}
        best = found.names[0]
        given = steps[best].given if steps else {}
        flags = [f"--set {name}={_as_typed(value)}" for name, value in given.items()]
        rows["Best"] = " ".join(["--method", best.partition(" ")[0], *flags])
        if found.table[0]["score"] <= 0:
            rows["Best"] = "none: no method is better than leaving the sample as it is"
        if options.qc:
            figure = found.plot(
                start_time=start_time(survey.source),
                title=printable(f"{Path(options.input).name}: methods by their blind score"),
                numbers=axis_numbers(header_numbers(survey, sample.traces), sample.traces),
                style=options.qc_style,
                gain=options.qc_gain,
                removed_gain=options.qc_scale,
                clip=options.qc_clip,
            )
            save_picture(figure, options.qc)
            rows["Picture"] = options.qc


def _as_typed(value: object) -> str:
    return ",".join(map(str, value)) if isinstance(value, tuple) else str(value)


def _sample(survey: Survey, gathers: slice | None) -> Piece:
    """Read one gather, or a live part near the middle of a line or cube."""
    from skseis._run.plan import box_of
    from skseis._run.sample import excerpt_traces

    panels = chosen_gathers(survey, gathers) if gathers else [survey.geometry.panel_at(0.5)]
    panel, size = panels[len(panels) // 2], _LARGEST_WHOLE_GATHER
    if not panel.is_gather:
        traces, size = excerpt_traces(survey), _SAMPLE_SIZE
        panel = Panel(panel.name, traces.shape, traces.ravel())
    n_axes = len(panel.shape)
    box = box_of(
        max(size // survey.n_samples, _SHORTEST_SIDES.get(n_axes, 6) ** n_axes), panel.shape
    )
    middle = (slice((n - m) // 2, (n + m) // 2) for n, m in zip(panel.shape, box, strict=True))
    return survey.read(panel, tuple(middle))
