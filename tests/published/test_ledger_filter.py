"""The ledger's filter, and the furniture that every page shares."""

import json
from collections import Counter
from pathlib import Path

import pytest

SITE = Path(__file__).parents[2] / "_build" / "html"


@pytest.fixture
def ledger(browser):
    with browser.new_context(viewport={"width": 1400, "height": 900}, offline=True) as context:
        page = context.new_page()
        page.goto((SITE / "book/ledger.html").as_uri(), timeout=120_000)
        yield page


def test_the_ledger_shows_the_chosen_verdict_alone(ledger):
    claims = json.loads((SITE / "claims.json").read_text("utf-8"))
    tally = Counter(claim["verdict"] for claim in claims if claim["source"] != "This book")
    section = ledger.locator("section:has(> .ledger-filter)")
    rows = section.locator("tbody tr:visible")
    for verdict, count in tally.items():
        section.get_by_label(f"{verdict} ({count})").check()
        assert (
            rows.count() == rows.locator(f".verdict-{verdict.replace(' ', '-')}").count() == count
        )
        tables = section.locator("table:visible")
        assert tables.count() == section.locator(".rubric:visible").count()
        assert all(table.locator("tbody tr:visible").count() for table in tables.all())
    section.get_by_label("all").check()
    assert rows.count() == tally.total()


@pytest.mark.parametrize("width", [1400, 360])
def test_a_page_offers_one_search(ledger, width):
    ledger.set_viewport_size({"width": width, "height": 900})
    buttons = ledger.locator(".search-button__button:visible")
    assert sum(0 <= button.bounding_box()["x"] < width for button in buttons.all()) == 1
