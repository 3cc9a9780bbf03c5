"""Numbers in messages."""


def counted(count: int, noun: str) -> str:
    """Return "1 trace" or "1,200 traces"."""
    return f"{count:,} {noun}{'s' * (count != 1)}"


def traces_in(shape: tuple[int, ...]) -> str:
    """Return "1,200 traces" or "30 x 40 traces"."""
    if len(shape) == 1:
        return counted(shape[0], "trace")
    return " x ".join(f"{length:,}" for length in shape) + " traces"
