"""``--help`` with a method: what ``--set`` takes, from the estimators' own docstrings."""

import inspect
import re
import textwrap
from collections.abc import Sequence
from typing import Any

from skseis._cli.chain import build
from skseis._cli.messages import say
from skseis._cli.methods import Method
from skseis._cli.settings import parameter_paths

_ANY_DT = 0.004


def list_parameters(methods: Sequence[tuple[str, Method]]) -> None:
    """Print each parameter with its default and its description."""
    for name, method in methods:
        estimator = build(name, method, _ANY_DT)
        values = estimator.get_params()
        say()
        say(f"--set takes, for {name}:")
        for parameter, path in parameter_paths(estimator).items():
            owner = values[path.rpartition("__")[0]] if "__" in path else estimator
            is_word = isinstance(values[path], bool | None)
            say(f"  {parameter}={str(values[path]).lower() if is_word else values[path]}")
            for line in textwrap.wrap(_description(owner, parameter), 72):
                say(f"      {line}")


def _description(estimator: Any, parameter: str) -> str:
    entry = rf"^(?:\w+, )*{parameter}(?:, \w+)* :.*\n((?: +.*\n)+)"
    found = re.search(entry, f"{inspect.getdoc(estimator)}\n", re.MULTILINE)
    return " ".join(found[1].replace("`", "").split()) if found else ""
