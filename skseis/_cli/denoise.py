"""``skseis denoise``."""

from argparse import Namespace
from pathlib import Path
from typing import TYPE_CHECKING

from skseis._cli.messages import note, printable
from skseis._cli.methods import DEFAULT_METHOD, METHODS
from skseis._cli.outputs import check_outputs, picture_format, save_picture
from skseis.io._headers import find_field
from skseis.io._survey import STANDARD_CUBE, first_headers, guess_geometry, start_time
from skseis.io._traces import TraceFile, open_traces

if TYPE_CHECKING:
    from skseis._cli.job import Outcome


def run(options: Namespace) -> None:
    """Check all that is quick to check, then denoise."""
    picture_format(options.qc)
    cube_keys = _cube_keys(options)
    for key in (*options.gather_by, *cube_keys):
        find_field(key)
    with open_traces(options.input, options.endian, options.dt) as source:
        check_outputs([options.output, options.noise, options.qc], options.input, options.overwrite)
        _denoise(source, cube_keys, options)


def _denoise(source: TraceFile, cube_keys: tuple[str, ...], options: Namespace) -> None:
    # Imported late, so that a wrong path is refused without waiting for scikit-learn and numba.
    from skseis._cli.job import describe_input, run_job, summary
    from skseis._cli.steps import make_steps

    methods = [(name, METHODS[name]) for name in options.method or [DEFAULT_METHOD]]
    steps = make_steps(methods, options.settings, source, options.window)
    if not (options.gather_by or cube_keys) and (guess := guess_geometry(first_headers(source))):
        note(
            f"{source.name} looks like {guess.looks}, but is taken as one line. Try {guess.flags}."
        )
    with summary() as rows:
        outcome = run_job(
            source,
            steps,
            options,
            gather_keys=options.gather_by,
            cube_keys=cube_keys,
            tune=options.tune,
            noise_path=options.noise,
        )
        chain = ", then ".join(map(str, steps))
        if options.window:
            chain += f", in windows of {options.window}"
        rows += [
            ("Input", describe_input(source, outcome)),
            ("Method", chain),
            ("Removed", f"{outcome.removed_share:.2%} of the energy"),
            ("Output", f"{options.output}: {outcome.layout}"),
        ]
        if options.noise:
            rows.append(("Noise", options.noise))
        if options.qc:
            _draw(source, outcome, chain, options.qc)
            rows.append(("Picture", options.qc))


def _cube_keys(options: Namespace) -> tuple[str, ...]:
    if not (options.cube or options.inline or options.crossline):
        return ()
    if options.gather_by:
        raise ValueError("A file is taken as gathers or as a cube: give --gather-by or --cube.")
    return options.inline or STANDARD_CUBE[0], options.crossline or STANDARD_CUBE[1]


def _draw(source: TraceFile, outcome: "Outcome", chain: str, path: str) -> None:
    from skseis import metrics, plot

    before, after = outcome.before, outcome.after
    shown, total = int((outcome.excerpt_traces >= 0).sum()), source.layout.n_traces
    part = f" ({shown:,} of {total:,} traces)" if shown < total else ""
    figure = plot.compare(
        before,
        after,
        dt=source.layout.dt,
        start_time=start_time(source),
        title=printable(f"{Path(source.name).name}{part}: {chain}"),
        similarity=metrics.local_similarity(after, before - after),
    )
    save_picture(figure, path)
