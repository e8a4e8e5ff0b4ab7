"""The configurator in headless Chromium. SCREENSHOTS=FOLDER saves each state, wide and light, narrow and dark."""

import os
import re
import shutil
from contextlib import ExitStack
from pathlib import Path

import pytest
from playwright.sync_api import expect, sync_playwright
from serving import Server

expect.set_options(timeout=60_000)
OFFICE = """vocabulary V {
  type Person = {"<script>alert(1)</script>"; "O'Neil & Co"; ada}
  type Room constructed from {north, south}
  type Euro = {0..100000} isa int
  Uses(Person, Room) // Who works where: <b>one</b> room each.
  Lead : Person // Sits in the north.
  Budget : Euro // The north costs 500 a head.
  Windows(Room)
}
theory T : V {
  !p: ?1 r: Uses(p, r).
  Uses(Lead, north).
  Budget >= 500 * #{p: Uses(p, north)}.
  Budget =< 1200.
}
term Cost : V { Budget }"""


@pytest.fixture(scope="module")
def browser():
    path = shutil.which("chromium")
    assert path, "install Chromium"
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=["--disable-gpu", "--disable-quic"])


@pytest.fixture
def visit(certes, browser):
    errors = []
    with ExitStack() as stack:

        def visit(*arguments):
            page = stack.enter_context(browser.new_context(viewport={"width": 1000, "height": 620})).new_page()
            page.on("pageerror", lambda error: errors.append(error))
            page.goto(stack.enter_context(Server(certes, *arguments)).url)
            return page

        yield visit
    assert errors == []


def look(page, name):
    """Nothing may stick out on a phone."""
    folder = os.environ.get("SCREENSHOTS")
    for width, scheme in (360, "dark"), (1000, "light"):
        page.set_viewport_size({"width": width, "height": 620})
        page.emulate_media(color_scheme=scheme)
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        if folder:
            page.screenshot(path=Path(folder) / f"{name}-{width}.png")


def button(page, name):
    return page.locator("dialog[open]" if page.locator("dialog[open]").count() else "body").get_by_role(
        "button", name=name, exact=True
    )


def box(page, name):
    return page.get_by_role("checkbox", name=name, exact=True)


def shows(page, name, state):
    expect(box(page, name)).to_have_class(f"box {state}")


def settles(page, text):
    expect(page.get_by_role("status")).to_contain_text(re.compile(f"{text}.*All consequences are shown", re.DOTALL))


def configure(page, title, choice, consequence, reason, given_up):
    """Chooses, asks why, insists on the opposite, repairs that, goes back and forth, optimises and reloads."""
    settles(page, "")
    look(page, f"{title}-start")
    box(page, choice).press("Space")
    shows(page, choice, "chosen true")
    shows(page, consequence, "derived false")
    expect(page.locator(".item.changed").filter(has_text=consequence)).to_have_count(1)
    look(page, f"{title}-chosen")

    button(page, f"Why? {consequence}").click()
    expect(page.get_by_role("dialog")).to_contain_text(reason)
    look(page, f"{title}-why")
    button(page, "Choose the opposite").click()
    repair = page.get_by_role("button", name=f"Give up {given_up}", exact=True)
    expect(repair).to_be_visible()
    look(page, f"{title}-conflict")
    repair.click()
    shows(page, choice, "derived false")
    shows(page, consequence, "chosen true")

    button(page, "Undo").click()
    shows(page, choice, "chosen true")
    shows(page, consequence, "derived false")
    page.keyboard.press("Control+Shift+Z")
    shows(page, consequence, "chosen true")

    button(page, "Optimise").click()
    look(page, f"{title}-optimise")
    button(page, "Minimise").click()
    settles(page, " 0 open. The optimum is")
    ticked = page.get_by_role("checkbox", checked=True).count()
    settles(page, f"The optimum is {ticked}\\.")
    look(page, f"{title}-optimal")
    page.reload()
    settles(page, " 0 open")
    shows(page, consequence, "chosen true")
    expect(page.get_by_role("checkbox", checked=True)).to_have_count(ticked)


def test_the_curriculum_is_configured(visit, root, certes, tmp_path):
    page = visit(root / "rulesets/curriculum.idp")
    shows(page, "compilers", "derived true")
    button(page, "Clear logic").click()
    shows(page, "compilers", "open mixed")
    configure(page, "curriculum", "arts", "logic", "Clash(x, y) =>", "Selected(arts)")
    with page.expect_download() as download:
        button(page, "Export").click()
    download.value.save_as(tmp_path / "export.idp")
    reply = certes.propagate(root / "rulesets/curriculum.idp", tmp_path / "export.idp", "--structure", "Propagated")
    assert reply["symbols"]["Selected"]["true"] == [["compilers"], ["computing"], ["logic"]]


def test_a_computer_is_configured(visit, corpus):
    page = visit(corpus / "features/pc-richmond.dimacs")
    configure(page, "pc", "i5-7400 Kaby Lake", "Intel Pentium", '"Intel Core i5"', '"i5-7400 Kaby Lake"')


def test_thousands_of_options_are_grouped_and_searched(visit, corpus):
    page = visit(corpus / "features/linux-2.6.33.3.dimacs")
    settles(page, "456 consequences")
    assert page.get_by_role("checkbox").count() == 0
    look(page, "linux-start")
    page.get_by_role("searchbox").fill("ext4")
    box(page, "EXT4_FS").click()
    shows(page, "EXT4_FS", "chosen true")
    page.get_by_role("searchbox").fill("")
    page.get_by_label("Show").select_option("changed")
    shows(page, "JBD2", "derived true")
    look(page, "linux-changed")


def test_controls_offer_what_is_possible_and_names_are_text(visit, tmp_path):
    (tmp_path / "office.idp").write_text(OFFICE)
    page, script = visit(tmp_path / "office.idp"), "<script>alert(1)</script>"
    lead, budget = page.get_by_role("combobox", name="Lead"), page.get_by_role("spinbutton", name="Budget")
    expect(lead.locator("option")).to_have_text(["—", script, "O'Neil & Co", "ada"])
    expect(page.get_by_text("Who works where: <b>one</b> room each.")).to_be_visible()
    box(page, "ada, south").click()
    shows(page, "ada, north", "derived false")
    expect(lead.locator("option")).to_have_text(["—", script, "O'Neil & Co"])
    expect(budget).to_have_attribute("placeholder", "500..1200")
    page.get_by_label("Query").fill("{p[Person]: Uses(p, north)}")
    page.get_by_label("Query").press("Enter")
    lead.select_option(label=script)
    expect(page.locator("#answer td")).to_have_text([script, "certain", "O'Neil & Co", "possible"])
    budget.fill("700")
    budget.press("Enter")
    shows(page, "O'Neil & Co, south", "derived true")
    look(page, "office")
    button(page, "Complete").click()
    settles(page, " 0 open")
    page.get_by_label("Literal").fill("Usse(ada, north)")
    button(page, "Add").click()
    expect(page.get_by_role("alert")).to_contain_text("did you mean `Uses`?")
    look(page, "office-error")
