"""Finding the Pipeline whose ``score`` is calling.

A Pipeline shows its last step only what the others left, and by that measure the candidate that
left nothing would win. It offers that step no way to see the rest, so this looks up the stack. It
assumes that ``Pipeline.score`` leaves its argument ``X`` bound to the input, which a test pins.
"""

import inspect
from typing import Any

from sklearn.frozen import FrozenEstimator
from sklearn.pipeline import Pipeline

from skseis._checks.callers import frames_from


def calling_pipeline(estimator: Any, X: Any) -> tuple[Any, Any]:
    """Return the outermost Pipeline that is being scored through `estimator`, and its input.

    If there is none, return the arguments.
    """
    for frame in frames_from(inspect.currentframe()):
        names = frame.f_locals if frame.f_code.co_name == "score" else {}
        if isinstance(caller := names.get("self"), Pipeline) and "X" in names:
            last = caller[-1]
            if estimator is (last.estimator if isinstance(last, FrozenEstimator) else last):
                estimator, X = caller, names["X"]
    return estimator, X
