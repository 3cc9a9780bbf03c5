"""``skseis info``."""

from argparse import Namespace

from skseis._cli.job import open_input
from skseis._cli.messages import say, say_table
from skseis.io._streams import header_facts, sample_facts


def run(options: Namespace) -> None:
    """Describe a file."""
    with open_input(options.input, options) as source:
        say_table(list(sample_facts(source).items()))
        n_seen, fields, text = header_facts(source)
        if fields:
            say()
            say(
                "Trace headers"
                + f" of the first {n_seen:,} traces" * (n_seen < source.layout.n_traces)
            )
            say_table([(f"  {field}", values) for field, values in fields.items()])
        if text:
            say()
            say("Text header")
            for line in text:
                say(f"  {line}")
