"""The arguments of `transform_file` that hold for every file of a run."""

from typing import Any, NamedTuple

from skseis._checks.parameters import check_bool
from skseis._run.learning import Grid
from skseis._run.workers import Workers
from skseis._traits import traits_of
from skseis.io._survey.geometry import Arrangement


class Settings(NamedTuple):
    """`how` is None if the headers are to decide the arrangement."""

    how: Arrangement | None
    traces: slice | None
    gathers: slice | None
    grid: Grid
    history: bool | str
    workers: Workers
    verbose: bool

    @classmethod
    def parse(
        cls,
        estimator: Any,
        *,
        gather_by: Any = None,
        cube: Any = False,
        line: bool = False,
        traces: slice | None = None,
        gathers: slice | None = None,
        tune: bool | Grid = False,
        history: bool | str = False,
        client: Any = None,
        workers: str = "auto",
        memory: float | str | None = None,
        verbose: bool = False,
    ) -> "Settings":
        """Check the arguments."""
        check_bool(verbose, "verbose")
        how = _arrangement(gather_by, cube, line)
        who = Workers.parse(workers, memory, client)
        return cls(how, traces, gathers, _grid(estimator, tune), history, who, verbose)


def _arrangement(gather_by: Any, cube: Any, line: bool) -> Arrangement | None:
    how = Arrangement.parse(gather_by, cube)
    check_bool(line, "line")
    if how and line:
        raise ValueError("line=True leaves no place for gather_by or cube: give one of the three.")
    return how if how or line else None


def _grid(estimator: Any, tune: bool | Grid) -> Grid:
    if isinstance(tune, bool):
        return traits_of(estimator).grid if tune else {}
    if unknown := set(tune) - set(estimator.get_params()):
        raise ValueError(
            f"tune names {', '.join(sorted(unknown))}, which the estimator lacks: use the names "
            "that its get_params gives."
        )
    return tune
