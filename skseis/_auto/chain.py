"""A record on its way through the filters, each of which must pass a check to be kept."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from skseis._checks.callers import warn, withholding
from skseis._findings import Finding, Findings
from skseis._typing import Array
from skseis.noise._findings import gained_shares

# Shares of a trace's energy after gain. A filter is kept if it removes NOTICEABLE on average, or
# _PLAIN from any one trace.
NOTICEABLE, _PLAIN = 0.02, 0.1

# Given a stage's input and result, it returns in words why the stage is wrong, or else nothing.
Check = Callable[[Array, Array], str]
EXPLAINED = "another finding accounts for it"  # an objection that needs no warning


@dataclass
class Chain:
    """A record as the `filters` so far leave it, and what was found in the `original`."""

    original: Array
    data: Array
    filters: list[Any] = field(default_factory=list)
    findings: Findings = field(default_factory=dict)

    @property
    def live_rows(self) -> Array:
        return self.data[self.original.any(axis=-1)]

    def attempt(
        self,
        name: str,
        estimator: Any,
        check: Check = lambda X, result: "",
        describe: Callable[[Any], str] = lambda estimator: "",
        *,
        is_sure: bool = False,
        **metadata: Any,
    ) -> None:
        """Run a filter, and keep it if it removes enough to be seen, and passes the `check`.

        If the noise `is_sure` to be there, any change is enough. `describe` puts the fitted filter
        in words, with ``{}`` for the number of traces.
        """
        with withholding() as remarks:
            result = np.asarray(estimator.fit_transform(self.data, **metadata))
        is_changed = not np.array_equal(result, self.data)
        shares = gained_shares(self.data - result, self.original) if is_changed else np.zeros(1)
        is_seen = shares.mean() > NOTICEABLE or shares.max() > _PLAIN * (not is_sure)
        if is_seen and (objection := check(self.data, result)):
            if objection != EXPLAINED:
                skip(name, objection)
            return
        for remark in remarks:
            warn(*remark)
        if not is_seen:
            return
        where = f"on {np.count_nonzero(shares > NOTICEABLE):,} of {len(shares):,} traces"
        self.findings[name] = Finding(
            float(shares.mean()), describe(estimator).format(where) or where
        )
        self.filters.append(estimator)
        self.data = result

    def report(self, name: str, finding: Finding | None) -> None:
        """Note what is left in, if anything."""
        if finding:
            self.findings[name] = finding


def skip(name: str, objection: str) -> None:
    """Say why a stage is left out."""
    warn(f"What looked like {name} was kept, since {objection}.")
