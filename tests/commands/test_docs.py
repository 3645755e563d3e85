"""Runs the shell and R examples of the manual. Blocks marked `console` need a cluster or your own data."""

import re

import pytest
from run_examples import EXAMPLE, FIGURE, PAGES, needs_r, run_page

WITH_EXAMPLES = [
    pytest.param(page, id=page.name, marks=[pytest.mark.tools] * needs_r(page))
    for page in PAGES
    if EXAMPLE.search(page.read_text())
]


NUMBER = re.compile(r"-?\d+(?:\.\d+)?(?:e[-+]?\d+)?")
# Another processor rounds differently, which can tip a close choice in a search.
LEAST_SHARE_ALIKE = 0.8


def outputs(text):
    return [found["output"] for found in EXAMPLE.finditer(text) if found["output"] is not None]


def outline(text):
    """Each output's number of lines and its first word."""
    return [(output.count("\n"), re.sub(r"[\d.]+", "", output).split()[:1]) for output in outputs(text)]


def share_alike(printed, shown):
    """Of the numbers in the outputs that a page shows, those that were printed in their place, to 2%."""
    alike = []
    for lines in zip(*("".join(outputs(text)).splitlines() for text in (printed, shown)), strict=True):
        found, expected = ([float(number) for number in NUMBER.findall(line)] for line in lines)
        alike += [found[i : i + 1] == pytest.approx([number], rel=0.02, abs=1e-6) for i, number in enumerate(expected)]
    return sum(alike) / len(alike) if alike else 1


@pytest.mark.parametrize("page", WITH_EXAMPLES)
@pytest.mark.slow
def test_examples_run_and_print_what_the_page_shows(page, tmp_path):
    printed, shown = run_page(page, tmp_path), page.read_text()
    assert outline(printed) == outline(shown)
    assert share_alike(printed, shown) >= LEAST_SHARE_ALIKE
    assert all((tmp_path / made).exists() for made, _ in FIGURE.findall(page.read_text()))


def test_other_digits_in_an_output_are_noticed():
    shown = PAGES[0].read_text()
    assert share_alike(shown, shown) == 1
    assert share_alike(re.sub(r"\d", "9", shown), shown) < LEAST_SHARE_ALIKE


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []
