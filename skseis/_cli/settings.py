"""``--set NAME=VALUE``. A value is matched against a few forms, and never evaluated."""

import difflib
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

_WORDS = {"true": True, "false": False, "none": None}
_NOT_FOR_THE_COMMAND = {"coder", "denoiser", "estimator", "verbose", "dt", "sparse_output"}
_NOT_FOR_THE_COMMAND |= {"hum", "ground_roll", "swell"}
_STAGES = ("patch", "hum", "groundroll", "median")  # the methods within auto that take settings


@dataclass(frozen=True)
class Setting:
    """A value for a parameter of one `method`, or of all that have it if `method` is empty."""

    method: str
    name: str
    value: Any

    def is_for(self, method: str) -> bool:
        """Tell whether it applies to a method. What is set for a stage holds within auto too."""
        return self.method in ("", method) or (method == "auto" and self.method in _STAGES)


def parse_setting(text: str) -> Setting:
    """Read ``[METHOD.]NAME=VALUE``."""
    target, equals, value = text.partition("=")
    if not equals or not target.strip() or not value.strip():
        raise ValueError(f"--set {text} is not valid: write NAME=VALUE, as in --set strength=0.9.")
    method, _, name = target.strip().replace("-", "_").rpartition(".")
    return Setting(method, name, parse_value(value))


def parse_value(text: str) -> Any:
    """Read a number, true, false, none, or a list of them with commas; all else is text."""
    text = text.strip()
    if "," in text or text.startswith(("(", "[")):
        return tuple(_parse_item(item) for item in text.strip("()[]").split(",") if item.strip())
    return _parse_item(text)


def _parse_item(text: str) -> Any:
    text = text.strip().strip("'\"")
    for number in (int, float):
        with suppress(ValueError):
            return number(text)
    return _WORDS.get(text.lower(), text)


def parameter_paths(estimator: Any) -> dict[str, str]:
    """Map each name that a user may set to its path, which may lead into a window or a coder."""
    paths: dict[str, str] = {}
    # The method's own parameters come first, then its coder's, and a window's last.
    known = estimator.get_params()
    for path in sorted(known, key=lambda p: ("estimator__" not in p, "coder__" in p)):
        name = path.rpartition("__")[2]
        # --window sets that of a wrapper.
        is_window = name == "window_shape" and f"{path.removesuffix(name)}estimator" in known
        if name not in _NOT_FOR_THE_COMMAND and not is_window:
            paths.setdefault(name, path)
    return paths


def paths_named(estimator: Any, name: str) -> Iterator[str]:
    """Yield the path of every parameter called `name`, at any depth."""
    return (path for path in estimator.get_params() if path.rpartition("__")[2] == name)


def unknown_setting(setting: Setting, estimators: Sequence[tuple[str, Any]]) -> ValueError:
    """Make the error for a setting that none of the named `estimators` takes."""
    chosen = [pair for pair in estimators if setting.is_for(pair[0])]
    if not chosen:
        return ValueError(f"--set names the method {setting.method}, which --method does not.")
    if setting.name == "dt":
        return ValueError("dt comes from the file. To override it, use --dt.")
    names = sorted({name for _, estimator in chosen for name in parameter_paths(estimator)})
    close = difflib.get_close_matches(setting.name, names, n=1)
    return ValueError(
        f"{setting.name} is not a parameter of {' or '.join(method for method, _ in chosen)}. "
        + (f"Did you mean {close[0]}?" if close else f"Choose from {', '.join(names)}.")
    )
