"""Numbers in messages."""


def counted(count: int, noun: str) -> str:
    """Return "1 trace" or "1,200 traces"."""
    return f"{count:,} {noun}{'s' * (count != 1)}"
