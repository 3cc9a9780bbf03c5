"""``skseis stack``."""

import sys
from argparse import Namespace
from collections import Counter

from skseis import __version__
from skseis._cli.job import open_input, timed_table
from skseis._cli.methods import Method
from skseis._cli.outputs import check_outputs

_STACK = Method("noise, by stacking", "WeightedStack")


def run(options: Namespace) -> None:
    """Check all that is quick to check, then stack."""
    with open_input(options.input, options) as source:
        check_outputs([options.output], [options.input], options.overwrite)
        # Imported late, so that a wrong path is refused without waiting for scikit-learn and numba.
        from skseis._cli.chain import choose_methods
        from skseis._run.stack import stack_file
        from skseis._run.workers import Workers

        (step,) = choose_methods([("stack", _STACK)], options.settings, source.layout.dt)
        with timed_table() as rows:
            summary = stack_file(
                step.estimator,
                source,
                options.output,
                gather_by=options.gather_by,
                traces=options.traces,
                history=f"skseis {__version__}: {step}" if options.history else "",
                workers=Workers.parse(options.workers, options.memory, options.scheduler),
                verbose=sys.stderr.isatty(),
            )
            rows |= {"Input": summary.input, "Fold": _fold(summary.folds), "Output": summary.output}


def _fold(folds: Counter[int]) -> str:
    lowest, highest = min(folds), max(folds)
    if lowest == highest:
        return f"{lowest:,}"
    mean = sum(fold * count for fold, count in folds.items()) / folds.total()
    return f"{lowest:,} to {highest:,}, and {mean:,.1f} on average"
