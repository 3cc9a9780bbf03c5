"""``skseis info``."""

import sys
from argparse import Namespace

from skseis._cli.job import NO_DT, open_input, record_kind
from skseis._cli.messages import compiling_notice, say, say_table
from skseis.io._formats.traces import TraceFile


def run(options: Namespace) -> None:
    """Describe a file and its noise."""
    with open_input(options.input, options) as source:
        from skseis.io._survey.facts import header_facts, sample_facts  # which loads numba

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
        _say_noise(source)


def _say_noise(source: TraceFile) -> None:
    say()
    sys.stdout.flush()  # the rest takes longer, since it loads the filters
    from skseis import AutoDenoiser
    from skseis._findings import finding_rows
    from skseis._run.diagnosis import diagnose
    from skseis.io._survey.parts import sample_part

    if source.description:
        source = sample_part(source, is_guessed=False)[0]
    try:
        with compiling_notice():
            findings = diagnose(AutoDenoiser(source.layout.dt, kind=record_kind(source)), source)
    except ValueError as error:
        say(f"Noise is not measured: {error}")
        return
    say("Noise, in a sample" + ": none found" * (not findings))
    if findings:
        say_table(
            [(f"  {name}", text) for name, text in finding_rows(findings, "--kind {}").items()]
        )
    if source.layout.dt is None:
        say(f"  {NO_DT.capitalize()}")
