"""Redraw the pictures of the README and the manual: ``python -m docs.draw_pictures``."""

import contextlib
import re
import tempfile
from pathlib import Path

from PIL import Image

from docs.examples import DOCS, PAGES, run_page


def pictures_of(page: Path) -> list[str]:
    return re.findall(r"images/([\w-]+\.png)", page.read_text(encoding="utf-8"))


def main() -> None:
    for page in filter(pictures_of, PAGES):
        print(f"# {page.name}")
        with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
            run_page(page)
            for name in pictures_of(page):
                with Image.open(name) as picture:
                    picture.thumbnail((1100, 1100))
                    # Noise compresses badly; a palette keeps the repository small.
                    small = picture.convert("RGB").quantize(96, Image.Quantize.FASTOCTREE)
                small.save(DOCS / "images" / name, optimize=True)


if __name__ == "__main__":
    main()
