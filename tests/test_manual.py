import re

import pytest

from docs.draw_pictures import pictures_of
from docs.examples import DOCS, PAGES, blocks_of, run_page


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
