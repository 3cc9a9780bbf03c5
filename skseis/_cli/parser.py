"""The command's arguments and help."""

import argparse
import math
import re
import sys
from collections.abc import Sequence
from contextlib import suppress
from typing import Any, NoReturn

from skseis import __version__
from skseis._cli.flag_files import with_files_read
from skseis._cli.messages import note
from skseis._cli.methods import (
    DECONVOLUTIONS,
    DEFAULT_DECONVOLUTION,
    DEFAULT_METHOD,
    METHODS,
    Method,
)

_EXAMPLES = """examples:
  skseis info line.sgy
  skseis denoise line.sgy clean.sgy --qc qc.png
  skseis denoise shots.sgy clean.sgy --gather-by fldr --method canceller --method patch
  skseis denoise cube.sgy clean.sgy --cube --set strength=0.9
  skseis denoise @flow.txt shots.sgy clean.sgy --report shots.csv

@FILE stands for the flags in a text file, in which # starts a comment."""


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # No abbreviations, since a later option could change what one means.
        formatter = argparse.RawDescriptionHelpFormatter
        super().__init__(**options, formatter_class=formatter, allow_abbrev=False)

    def parse_known_args(self, args: Sequence[str] | None = None, namespace: Any = None) -> Any:  # type: ignore[override]
        self._words = list(sys.argv[1:] if args is None else args)
        return super().parse_known_args(_with_negatives_joined(self._words), namespace)

    def print_help(self, file: Any = None) -> None:
        super().print_help(file)
        named = re.findall(r"--method[ =](\S+)", " ".join(self._words))
        offered = METHODS
        if self.prog.endswith("deconvolve"):
            named, offered = named or [DEFAULT_DECONVOLUTION], DECONVOLUTIONS
        if methods := [(name, offered[name]) for name in named if name in offered]:
            from skseis._cli.parameters import list_parameters  # slow, so only on demand

            list_parameters(methods)

    def error(self, message: str) -> NoReturn:
        note(f"error: {message}. See `{self.prog} --help`.")
        self.exit(2)


def parse(arguments: Sequence[str]) -> argparse.Namespace:
    """Parse the arguments, with files of flags read. The options keep those `words`."""
    parser = make_parser()
    try:
        words = with_files_read(arguments)
    except ValueError as error:
        parser.error(str(error))
    try:
        return parser.parse_args(words, argparse.Namespace(words=words))
    finally:
        sys.stdout.flush()  # the help: at exit, a closed pipe could no longer be caught


def make_parser() -> argparse.ArgumentParser:
    """Build the parser of the command and its subcommands."""
    parser = _Parser(prog="skseis", description="Remove noise from seismic data.", epilog=_EXAMPLES)
    parser.add_argument("--version", action="version", version=f"skseis {__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    for name, summary, add_arguments in [
        ("demo", "Denoise a synthetic gather, and draw the result.", _add_demo),
        ("info", "Describe a file, and show the flags that fit it.", _add_info),
        ("plot", "Draw a line, gathers or a cube's slices, with their spectra.", _add_plot),
        ("compare", "Rank the methods on a sample of a file.", _add_compare),
        ("denoise", "Remove noise from a file of any size, keeping its headers.", _add_denoise),
        ("interpolate", "Fill dead and missing traces.", _add_interpolate),
        ("deconvolve", "Estimate the wavelet, and turn traces into reflectivity.", _add_deconvolve),
        ("stack", "Stack gathers that are corrected for moveout, with weights.", _add_stack),
        ("compile", "Compile all kernels now, as for an image or a cluster.", lambda _: None),
    ]:
        add_arguments(commands.add_parser(name, help=summary, description=summary))
    return parser


def _add_demo(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "picture", nargs="?", metavar="PNG", help="the picture to write (default: skseis-demo.png)"
    )
    _add_overwrite(parser)


def _add_info(parser: argparse.ArgumentParser) -> None:
    _add_input(parser, "FILE")


def _add_plot(parser: argparse.ArgumentParser) -> None:
    _add_display(parser)
    parser.add_argument("--times", type=_times, metavar="START,END", help="draw these, in seconds")
    parser.add_argument(
        "--at",
        type=_place,
        metavar="INLINE,CROSSLINE,TIME",
        help="where to cut a cube; any may be left out, as in 120,,1.5",
    )
    _add_overwrite(parser)
    _add_traces(parser, "draw")
    _add_input(parser, "FILE")
    parser.add_argument("picture", metavar="PNG", help="the picture to write")
    _add_geometry(parser, "draw")


def _add_compare(parser: argparse.ArgumentParser) -> None:
    parser.epilog = _list_of(METHODS)
    parser.add_argument(
        "--method",
        action="append",
        choices=METHODS,
        metavar="NAME",
        help="one of those below; repeat it for each to compare (default: all that suit)",
    )
    _add_settings(parser, "fx.strength=1.5")
    parser.add_argument("--qc", metavar="PNG", help="draw each output and removed part")
    _add_display(parser, "qc-")
    _add_overwrite(parser)
    _add_traces(parser, "sample")
    _add_input(parser, "FILE")
    _add_geometry(parser, "sample")


def _add_display(parser: argparse.ArgumentParser, prefix: str = "") -> None:
    parser.add_argument(
        f"--{prefix}style",
        choices=["image", "wiggle"],
        default="image",
        help="how traces are drawn (default: image)",
    )
    parser.add_argument(
        f"--{prefix}gain",
        choices=["auto", "agc", "none"],
        default="auto",
        help="automatic gain in the picture (default: where the record is ungained)",
    )
    parser.add_argument(
        f"--{prefix}clip",
        type=float if parser.prog.endswith("denoise") else _percentile,
        default=99.0,
        metavar="PERCENT",
        help="the percentile at which it saturates (default: 99)",
    )
    if prefix:
        parser.add_argument(
            f"--{prefix}scale",
            type=_factor,
            default=1.0,
            metavar="FACTOR",
            help="draw the removed part so many times stronger",
        )


def _list_of(methods: dict[str, Method]) -> str:
    rows = "\n".join(f"  {name:14}{method.summary}" for name, method in methods.items())
    hint = "--help with --method NAME lists what --set takes for that method."
    return f"methods, and what each removes:\n{rows}\n\n{hint}"


def _add_denoise(parser: argparse.ArgumentParser) -> None:
    parser.epilog = _list_of(METHODS)
    parser.add_argument(
        "--method",
        action="append",
        choices=METHODS,
        metavar="NAME",
        help=f"one of those below (default: {DEFAULT_METHOD}); repeat it to chain methods",
    )
    parser.add_argument(
        "--kind",
        metavar="KIND",
        help="of record, for auto to remove more: land, marine, das or stack (default: das for a "
        "DAS format, else auto)",
    )
    _add_settings(parser, "strength=0.9; write METHOD.NAME for one method of a chain")
    parser.add_argument(
        "--window",
        type=_lengths,
        metavar="TRACES,SAMPLES",
        help="fit and run each method in overlapping windows; a cube takes three lengths",
    )
    parser.add_argument(
        "--tune", action="store_true", help="try a few settings on a sample, and use the best"
    )
    parser.add_argument(
        "--noise-window",
        type=_times,
        metavar="START,END",
        help="times in seconds between which the record holds noise alone",
    )
    parser.add_argument(
        "--gate",
        type=_gate,
        metavar="START[,END[,VELOCITY]]",
        help="act only from START + offset / VELOCITY to END, in seconds and m/s, as in 0.2,,1500",
    )
    parser.add_argument(
        "--mix", type=float, metavar="SHARE", help="put back this share of the removed part"
    )
    parser.add_argument("--noise", metavar="FILE", help="write the removed part too")
    parser.add_argument("--qc", metavar="PNG", help="draw the input, output and removed part")
    _add_display(parser, "qc-")
    parser.add_argument("--report", metavar="CSV", help="write a row for each gather or block")
    _add_streaming(parser, several=True)
    _add_geometry(parser)


def _add_geometry(parser: argparse.ArgumentParser, use: str = "a trial on") -> None:
    geometry = parser.add_argument_group(
        "geometry",
        "With no flag, the headers decide. A KEY is a trace header's name, such as fldr or cdp,\n"
        "or its byte position.",
    )
    geometry.add_argument("--line", action="store_true", help="treat the file as one line")
    geometry.add_argument(
        "--gather-by", type=_keys, default=(), metavar="KEY[,KEY]", help="treat each gather alone"
    )
    geometry.add_argument("--cube", action="store_true", help="treat the file as a stacked cube")
    geometry.add_argument("--inline", metavar="KEY", help="a cube's inlines (default: 189)")
    geometry.add_argument("--crossline", metavar="KEY", help="its crosslines (default: 193)")
    geometry.add_argument(
        "--gathers",
        type=_run,
        metavar="[FIRST-]LAST",
        help=f"{use} these gathers, counted from 1",
    )


def _add_interpolate(parser: argparse.ArgumentParser) -> None:
    _add_settings(parser, "n_threads=4")
    parser.add_argument("--qc", metavar="PNG", help="draw the input and the output")
    _add_streaming(parser)
    _add_geometry(parser)


def _add_deconvolve(parser: argparse.ArgumentParser) -> None:
    parser.epilog = _list_of(DECONVOLUTIONS)
    parser.add_argument(
        "--method",
        choices=DECONVOLUTIONS,
        default=DEFAULT_DECONVOLUTION,
        metavar="NAME",
        help="one of those below (default: %(default)s)",
    )
    _add_settings(parser, "wavelet_length=41, in samples")
    parser.add_argument(
        "--wavelet", metavar="FILE", help="save the wavelet, as .npy, .sgy or .su, or else as text"
    )
    parser.add_argument("--qc", metavar="PNG", help="draw it, with the spectra before and after")
    _add_streaming(parser)


def _add_stack(parser: argparse.ArgumentParser) -> None:
    _add_settings(parser, "weights=equal")
    parser.add_argument(
        "--gather-by",
        type=_keys,
        default=(),
        metavar="KEY[,KEY]",
        help="the gathers (default: cdp)",
    )
    _add_streaming(parser)


def _add_settings(parser: argparse.ArgumentParser, example: str) -> None:
    parser.add_argument(
        "--set",
        action="append",
        default=[],
        dest="settings",
        metavar="NAME=VALUE",
        help=f"set a parameter, as in {example}",
    )


def _add_streaming(parser: argparse.ArgumentParser, several: bool = False) -> None:
    _add_overwrite(parser)
    _add_traces(parser, "a trial on")
    parser.add_argument(
        "--history", action="store_true", help="say in the text header what was done"
    )
    parser.add_argument(
        "--scheduler", metavar="ADDRESS", help="spread the work over a Dask cluster"
    )
    parser.add_argument(
        "--workers",
        metavar="{auto,threads,processes}",
        default="auto",
        help="where blocks run (default: processes for a large file, where they pay)",
    )
    parser.add_argument(
        "--memory", metavar="SIZE", help="for the blocks in hand, as in 16GB (default: half of all)"
    )
    _add_input(parser, "IN", several)
    where = "the file to write, in the format of IN" + "; or a folder" * several
    parser.add_argument("output", metavar="OUT", help=where)


def _add_traces(parser: argparse.ArgumentParser, use: str) -> None:
    parser.add_argument(
        "--traces", type=_run, metavar="[FIRST-]LAST", help=f"{use} these traces, counted from 1"
    )


def _add_overwrite(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--overwrite", action="store_true", help="replace files that exist")


def _add_input(parser: argparse.ArgumentParser, name: str, several: bool = False) -> None:
    parser.add_argument(
        "inputs" if several else "input",
        nargs="+" if several else None,
        metavar=name,
        help="a SEG-Y, SU, .npy, SEG-2, miniSEED, SAC or DAS file",
    )
    group = parser.add_argument_group("what a file may leave open")
    group.add_argument("--dt", type=float, metavar="SECONDS", help="the sample interval")
    group.add_argument("--endian", choices=["big", "little"], help="the byte order")
    group.add_argument(
        "--format", metavar="NAME", help="of the samples: ibm, ieee, int16 or a code"
    )
    group.add_argument("--samples", type=int, metavar="N", help="the number of samples in a trace")
    group.add_argument("--null", type=float, metavar="VALUE", help='what stands for "not recorded"')


def _with_negatives_joined(words: Sequence[str]) -> list[str]:
    """Write ``--null -1e30`` as ``--null=-1e30``, which argparse would take for two options."""
    joined: list[str] = []
    for word in words:
        if joined[-1:] in (
            ["--null"],
            ["--noise-window"],
            ["--gate"],
            ["--times"],
            ["--at"],
        ) and re.match(r"-([\d.]|inf)", word):
            joined[-1] += f"={word}"
        else:
            joined.append(word)
    return joined


def _run(text: str) -> slice:
    found = re.fullmatch(r"(?:(\d+)[-:,])?(\d+)", text.strip())
    first, last = (int(found[1] or 1), int(found[2])) if found else (0, 0)
    if not 0 < first <= last:
        raise argparse.ArgumentTypeError(f"{text!r} is not a count or a range from 1, such as 5-20")
    return slice(first - 1, last)


def _times(text: str) -> tuple[float, ...]:
    with suppress(ValueError):
        start, end = map(float, re.split("[,:]", text))
        if -math.inf < start < end < math.inf:
            return start, end
    raise argparse.ArgumentTypeError(f"{text!r} is not two rising times in seconds, such as 0,0.2")


def _gate(text: str) -> tuple[float | None, ...]:
    with suppress(ValueError):
        parts = [float(part) if part.strip() else None for part in re.split("[,:]", text)]
        if len(parts) <= 3 and any(part is not None for part in parts):
            return (*parts, None, None)[:3]
    raise argparse.ArgumentTypeError(
        f"{text!r} is not a start, an end and a velocity, such as 0.2,3 or 0.2,,1500"
    )


def _place(text: str) -> tuple[float | None, ...]:
    with suppress(ValueError):
        parts = [float(part) if part.strip() else None for part in text.split(",")]
        if len(parts) <= 3 and all(math.isfinite(part or 0) for part in parts):
            return (*parts, None, None)[:3]
    raise argparse.ArgumentTypeError(
        f"{text!r} is not an inline, a crossline and a time in seconds, such as 120,875,1.5"
    )


def _factor(text: str) -> float:
    with suppress(ValueError):
        if 0 < float(text) < math.inf:
            return float(text)
    raise argparse.ArgumentTypeError(f"{text!r} is not a number above 0")


def _percentile(text: str) -> float:
    if _factor(text) > 100:
        raise argparse.ArgumentTypeError(f"{text!r} is not a percentile, such as 95")
    return float(text)


def _lengths(text: str) -> int | tuple[int, ...]:
    parts = [part.strip() for part in re.split("[,x]", text)]
    if not all(part.isdecimal() and int(part) for part in parts):
        raise argparse.ArgumentTypeError(f"{text!r} is not a list of lengths, such as 32,64")
    return tuple(map(int, parts)) if len(parts) > 1 else int(parts[0])


def _keys(text: str) -> tuple[str, ...]:
    keys = tuple(key.strip() for key in text.split(","))
    if len(keys) > 2:
        raise argparse.ArgumentTypeError("give one key or two")
    return keys
