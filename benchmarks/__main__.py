"""Run the benchmarks, and print their tables as Markdown."""

import argparse
import pkgutil
from importlib import import_module

from benchmarks import methods


def main() -> None:
    names = [module.name for module in pkgutil.iter_modules(methods.__path__)]
    parser = argparse.ArgumentParser("python -m benchmarks", description=__doc__)
    parser.add_argument("--method", action="append", choices=names, help="default: all")
    parser.add_argument("--table", action="append", help="default: all")
    options = parser.parse_args()
    tables = {}
    for name in options.method or names:
        for case in import_module(f"{methods.__name__}.{name}").CASES:
            tables.setdefault(case.table, []).append(case)
    for table, cases in tables.items():
        if options.table and table not in options.table:
            continue
        print(f"\n## {table.capitalize()}\n")
        print_row(cases[0].columns)
        print_row(["---"] * len(cases[0].columns))
        for case in cases:
            print_row(case.measure())


def print_row(cells) -> None:
    print("|", " | ".join(cells), "|", flush=True)


if __name__ == "__main__":
    main()
