"""Passing a survey through a chain, in memory that does not depend on its size."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial

import numpy as np
from tqdm import tqdm

from skseis._checks.callers import Remark, withholding
from skseis._findings import Findings
from skseis._run.plan import Block
from skseis._run.sample import plan_blocks
from skseis._run.steps import Step, run_steps
from skseis._run.summary import BlockSummary
from skseis._run.tally import Leakage, Removal, Tally, likeness_to_output
from skseis._run.workers import Workers
from skseis._signal.tiling import outer_product
from skseis._traces.piece import Piece
from skseis._traits import COHERENT, ZONED
from skseis._typing import Array
from skseis.io._survey.survey import Survey
from skseis.io._writing.writer import Writer

_GATHER = "the gather with "  # how the place of one begins


@dataclass(frozen=True)
class Filtered:
    """A block's result, with what was removed, and why any step left it alone."""

    traces: Array
    values: Array
    shares: Array
    place: str
    removal: Removal
    leakages: dict[str, Leakage] = field(default_factory=dict)
    refusals: dict[str, str] = field(default_factory=dict)
    findings: Findings = field(default_factory=dict)
    likenesses: tuple[float, ...] = ()
    warnings: tuple[Remark, ...] = ()


def filter_survey(
    steps: Sequence[Step], writer: Writer, workers: Workers, tally: Tally, verbose: bool
) -> None:
    """Blend the chain's result for every block of the writer's survey into the output."""
    survey, fills = writer.survey, any(step.traits.fills_dead_traces for step in steps)
    n_groups, typical = survey.geometry.n_groups, survey.geometry.panel_at(0.5)
    plan = plan_blocks(survey, typical, steps)
    n_traces = math.prod(plan.block_shape)
    if len(plan) == 1:  # the middle gather may be a small one
        n_traces = max(n_traces, survey.source.layout.n_traces // n_groups)
    mapper = workers.mapper(steps, n_groups * len(plan), n_traces * survey.n_samples)
    blocks = (
        (survey.read(panel, block.tile.slices[:-1]), block)
        for panel in survey.geometry
        for block in plan_blocks(survey, panel, steps)
    )
    total = survey.source.layout.n_traces
    bar = tqdm(desc="Filtering", total=total, unit=" traces", leave=False, disable=not verbose)
    with bar:
        for done in mapper(partial(filter_block, steps), blocks):
            writer.blend(done.traces, done.values, done.shares, fills)
            count_block(done, survey, tally)
            bar.update(np.count_nonzero((done.shares == 1) & (done.traces >= 0)))


def count_block(done: Filtered, survey: Survey, tally: Tally) -> None:
    """Add a block that has been written to the tally."""
    tally.add(done.place, done.removal, done.leakages, done.refusals)
    tally.findings.add(done.findings)
    tally.remarks.add(done.warnings, done.place)
    if (done.traces >= 0).any():  # a cube may have holes
        tally.blocks.append(_summed_up(done, survey))


def filter_block(steps: Sequence[Step], work: tuple[Piece, Block]) -> Filtered:
    """Run the chain on one block, and measure what it removed."""
    piece, block = work
    leakages, likenesses = {}, []

    def judge(step: Step, before: Array, after: Array) -> None:
        if not math.isfinite(after.min()) or not math.isfinite(after.max()):
            raise ValueError(
                f"{step.name} on {piece.place}: the result overflowed. Scale the amplitudes down."
            )
        if step.traits.removes in (*COHERENT, *ZONED) or hasattr(step.estimator, "_removes_waves"):
            likenesses.append(likeness_to_output(before, after))
        elif step.traits.removes == "random":
            leakages[step.name] = Leakage.between(before, after)

    with withholding() as heard:
        values, refusals, findings = run_steps(steps, piece, judge, reports=True)
    removal = Removal.between(piece.values, values, outer_product(block.tile.tapers[:-1]))
    return Filtered(
        piece.traces,
        values,
        block.shares,
        piece.place,
        removal,
        leakages,
        refusals,
        findings,
        tuple(likenesses),
        tuple(dict.fromkeys(heard)),
    )


def _summed_up(done: Filtered, survey: Survey) -> BlockSummary:
    traces = survey.source.in_file(done.traces[done.traces >= 0])
    is_gather = done.place.startswith(_GATHER)

    def channels(kind: str) -> tuple[int, ...]:
        if kind not in done.findings or not done.findings[kind].traces:
            return ()
        places = np.array(done.findings[kind].traces)
        numbers = (
            np.arange(done.traces.size) + 1
            if is_gather
            else survey.source.in_file(done.traces.ravel()) + 1
        )
        if survey.source.layout.header_size:
            own = survey.source.fields(done.traces.ravel().clip(0), ["tracf"])["tracf"]
            numbers = own if len(np.unique(own)) == len(own) else numbers
        return tuple(numbers[places].tolist())

    warnings = [f"{name} left it alone: {why}" for name, why in done.refusals.items()]
    warnings += [
        f"What {name} removed looks like signal."
        for name, leakage in done.leakages.items()
        if leakage.is_like_signal
    ]
    measures = [*done.likenesses, *(leakage.coherence for leakage in done.leakages.values())]
    return BlockSummary(
        "" if done.place == survey.source.name else done.place.removeprefix(_GATHER),
        int(traces.min()),
        int(traces.max()),
        len(traces),
        done.findings,
        channels("bad channels"),
        channels("reversed channels"),
        done.removal.share,
        float(np.fmax.reduce([math.nan, *measures])),
        (*(remark.message for remark in done.warnings), *warnings),
    )
