import re
import runpy

import pytest
from matplotlib.figure import Figure

from docs.draw_pictures import pictures_of
from docs.examples import DOCS, PAGES, blocks_of, run_page
from skseis.metrics import snr


@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if blocks_of(page) or pictures_of(page)],
    ids=lambda page: page.name,
)
def test_the_examples_run_and_draw_the_pictures(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run_page(page)
    assert [name for name in pictures_of(page) if not (tmp_path / name).exists()] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\(([\w./-]+)[#)]", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_every_picture_is_used():
    used = {name for page in PAGES for name in pictures_of(page)}
    assert {path.name for path in (DOCS / "images").iterdir()} == used


# The least SNR of each script's result, in dB. The loader has no one result.
GALLERY = {
    "air_blast": 20,
    "common_mode": 21,
    "comparison": 12,
    "continuous_record": 10,
    "data_loader": None,
    "erratic_noise": 20,
    "footprint": 20,
    "ground_roll": 16,
    "hum": 30,
    "interference": 22,
    "missing_traces": 15,
    "multiples": 20,
    "out_of_band": 4,
    "own_filter": 3,
    "random_noise": 12,
    "raw_shot": 25,
    "reverberation": 15,
    "search": 6,
    "swell": 19,
}


@pytest.mark.parametrize("script", sorted(DOCS.glob("gallery/*.py")), ids=lambda path: path.stem)
def test_the_gallery_removes_its_noise(script, monkeypatch, tmp_path):
    assert f"gallery/{script.name}" in (DOCS / "gallery.md").read_text(encoding="utf-8")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(Figure, "savefig", lambda *_: None)  # the build of the manual draws them
    names = runpy.run_path(str(script))
    if (least := GALLERY[script.stem]) is None:
        assert names["inputs"].shape == names["targets"].shape == (6, 1, 32, 96)
    else:
        assert snr(names["clean"], names["result"]) > least
