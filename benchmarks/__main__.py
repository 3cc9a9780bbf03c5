"""Run the benchmarks, and print their tables as Markdown."""

import argparse
import pkgutil
from collections.abc import Sequence
from importlib import import_module

from benchmarks import methods
from benchmarks.methods.denoiser import case_for_noise, cases_for_file
from benchmarks.methods.raw import Twin

TABLES = [
    "raw",
    "twins",
    "speed",
    "quality",
    "coherent",
    "alarms",
    "scorers",
    "growth",
    "files",
    "throughput",
    "continuous",
    "cores",
    "projection",
    "cluster",
    "papers",
]


def main(arguments: Sequence[str] | None = None) -> None:
    names = [module.name for module in pkgutil.iter_modules(methods.__path__)]
    parser = argparse.ArgumentParser("python -m benchmarks", description=__doc__)
    parser.add_argument("--method", action="append", choices=names, help="default: all")
    parser.add_argument("--table", action="append", choices=TABLES, help="default: all")
    parser.add_argument("--file", action="append", help="measure only quality, on this file")
    parser.add_argument("--noise", action="append", help="the same, with this file of pure noise")
    parser.add_argument("--twin", action="append", help="the same, on a record and its twin")
    options = parser.parse_args(arguments)
    if options.file or options.noise or options.twin:
        cases = [case for path in options.file or () for case in cases_for_file(path)]
        cases += map(case_for_noise, options.noise or ())
        cases += map(Twin, options.twin or ())
    else:
        modules = (import_module(f"{methods.__name__}.{name}") for name in options.method or names)
        cases = [case for module in modules for case in module.CASES]
    for table in options.table or TABLES:
        print_table(table, [case for case in cases if case.table == table])


def print_table(name: str, cases: list) -> None:
    if cases:
        print(f"\n## {name.capitalize()}\n")
        print_row(cases[0].columns)
        print_row(["---"] * len(cases[0].columns))
    for case in cases:
        print_row(case.measure())


def print_row(cells: Sequence[str]) -> None:
    print("|", " | ".join(cells), "|", flush=True)


if __name__ == "__main__":
    main()
