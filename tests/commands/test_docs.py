"""Runs the shell and R examples of the manual. Blocks marked `console` need a cluster or your own data."""

import re

import pytest
from run_examples import EXAMPLE, FIGURE, PAGES, needs_r, run_page

WITH_EXAMPLES = [
    pytest.param(page, id=page.name, marks=[pytest.mark.tools] * needs_r(page))
    for page in PAGES
    if EXAMPLE.search(page.read_text())
]


def outline(text):
    """Each output's number of lines and its first word, since another processor may round and choose differently."""
    outputs = [found["output"] for found in EXAMPLE.finditer(text) if found["output"] is not None]
    return [(output.count("\n"), re.sub(r"[\d.]+", "", output).split()[:1]) for output in outputs]


@pytest.mark.parametrize("page", WITH_EXAMPLES)
def test_examples_run_and_print_what_the_page_shows(page, tmp_path):
    assert outline(run_page(page, tmp_path)) == outline(page.read_text())
    assert all((tmp_path / made).exists() for made, _ in FIGURE.findall(page.read_text()))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []
