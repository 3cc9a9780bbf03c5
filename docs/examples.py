"""Running the examples on a page of the manual.

The ``python`` blocks of a page run in order and share their names. In ``sh`` blocks, the lines that
start with ``skseis`` run. Both find the small files of `write_sample_files` in the working folder.
"""

import re
import shlex
from pathlib import Path

import numpy as np

from docs.noise_gallery import draw_gallery
from skseis import datasets, io
from skseis._cli import main

DOCS = Path(__file__).resolve().parent
PAGES = [DOCS.parent / "README.md", *sorted(DOCS.glob("*.md"))]

_BLOCK = re.compile(r"^```(python|sh)\n(.*?)^```", re.DOTALL | re.MULTILINE)
_DT = 0.004


def write_sample_files() -> None:
    """Write line.sgy, shots.sgy and cube.sgy."""
    line = datasets.make_section((96, 160), n_events=10, random_state=0)
    io.write("line.sgy", datasets.add_noise(line, 5, random_state=0), dt=_DT)

    cube = datasets.make_cube((12, 16, 64), n_events=5, random_state=0)
    io.write("cube.sgy", datasets.add_noise(cube, 5, random_state=0), dt=_DT)

    shot = datasets.make_marine_shot((48, 600), random_state=0)
    shots = [datasets.add_swell(shot, dt=_DT, random_state=seed) for seed in range(2)]
    headers = {"fldr": np.repeat([101, 102], 48), "offset": np.tile(100 + 25 * np.arange(48), 2)}
    io.write("shots.sgy", np.concatenate(shots), dt=_DT, headers=headers)


def blocks_of(page: Path) -> list[tuple[str, str]]:
    """Return the language and the code of each example."""
    return _BLOCK.findall(page.read_text(encoding="utf-8"))


def run_page(page: Path) -> None:
    """Run the examples in the working folder, which should be empty."""
    write_sample_files()
    if page.name == "choosing.md":
        draw_gallery()
    if page.name == "README.md":  # whose install line draws the demonstration
        main(["demo"])
    names = {"__name__": "__main__"}
    for language, code in blocks_of(page):
        if language == "python":
            exec(compile(code, page.name, "exec"), names)
            continue
        for line in code.splitlines():
            if line.startswith("skseis ") and main(shlex.split(line, comments=True)[1:]):
                raise RuntimeError(f"{page.name}: `{line}` failed.")
