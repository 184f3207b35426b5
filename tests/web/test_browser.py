"""The page, in real Chromium. Set SCREENSHOTS to a folder to keep pictures of it."""

import os
import re
import shutil
from pathlib import Path
from urllib.parse import quote

import pytest
from playwright.sync_api import expect, sync_playwright

import orelist
from tests.support import ROOT, exhaustive, skip_for_missing_package, wait_until

PHONE = {"width": 375, "height": 740}
_QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]


@pytest.fixture(scope="module")
def browser():
    if not (program := shutil.which("chromium") or shutil.which("chromium-browser")):
        skip_for_missing_package("Chromium is needed; install it with `apt install chromium`.")
    expect.set_options(timeout=30_000)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=_QUIET)


@pytest.fixture
def visit(browser, serve):
    """`visit(repo, path)` gives a page, which must not fail, or ask any other host."""
    context, faults = browser.new_context(viewport={"width": 1200, "height": 800}), []

    def start(repo, path, **options):
        url, page = serve(repo, **options).url, context.new_page()
        page.on("pageerror", faults.append)
        page.on("request", lambda request: request.url.startswith(url) or faults.append(request))
        page.on("console", lambda said: "Content Security" in said.text and faults.append(said))
        page.goto(url + path)
        return page

    yield start
    context.close()
    assert faults == []


@pytest.fixture
def books(memory):
    memory.import_file(ROOT / "examples" / "books.csv")
    return memory.lists["books"]


def picture(page, name):
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth"), "It overflows."
    if folder := os.environ.get("SCREENSHOTS"):
        page.screenshot(path=Path(folder, f"{name}.png"))


def titles(page):
    return page.locator("td.title")


def press(page, name, role="button"):
    page.get_by_role(role, name=name, exact=True).last.click()


def drag(page, source, target):
    """To just below the middle of the target's row."""
    page.locator(".handle").nth(source).hover()
    page.mouse.down()
    row = page.locator("tbody tr").nth(target).bounding_box()
    page.mouse.move(row["x"] + 60, row["y"] + row["height"] * 0.8, steps=5)
    picture(page, "dragging")
    page.mouse.up()


def saved(page):
    expect(page.locator("#save-state")).to_have_text("Saved")


def stored_order(repo, uri):
    """The items, by the links in the triples."""
    items, found = [], list(repo.triples.match(uri, "iana:first"))
    while found:
        ((_, _, proxy),) = found
        items += (str(item) for _, _, item in repo.triples.match(proxy, "ore:proxyFor"))
        found = list(repo.triples.match(proxy, "iana:next"))
    return items


@pytest.mark.only_on(exhaustive("disk"), "oxigraph")
def test_a_dragged_entry_is_in_its_new_place_in_the_triples(repo, visit):
    repo.import_file(ROOT / "examples" / "books.csv")
    a, b, c, *rest = stored_order(repo, uri := repo.lists["books"].uri)
    page = visit(repo, "/")
    page.get_by_role("link", name="books").click()
    expect(titles(page)).to_have_count(20)

    drag(page, 0, 2)

    expect(titles(page).nth(2)).to_have_text("Emma")
    saved(page)
    assert stored_order(repo, uri) == [b, c, a, *rest]
    page.reload()
    expect(titles(page).nth(2)).to_have_text("Emma")


def test_the_keyboard_moves_an_entry_over_the_edge_of_a_page(memory, books, visit):
    emma, page = books[0], visit(memory, "/?list=books&size=3")
    page.locator(".handle").first.focus()
    for _ in range(3):
        page.keyboard.press("ArrowDown")
    expect(page.get_by_label("Go to page")).to_have_value("2")
    saved(page)
    expect(page.get_by_label("Move Emma with")).to_be_focused()
    assert books.index(emma) == 3


def test_a_selection_goes_to_a_far_position_and_entries_come_and_go(memory, books, visit):
    before, page = list(books), visit(memory, "/?list=books&size=10")
    page.get_by_label("Select Emma").check()
    press(page, "Next page", "link")
    expect(page.locator("td.place").first).to_have_text("11")
    page.locator("tbody input").first.check()
    picture(page, "selection")
    press(page, "Move to…")
    page.get_by_label("To position").fill("22")
    picture(page, "move")
    page.keyboard.press("Enter")
    saved(page)
    assert books[21:23] == [before[0], before[10]]

    press(page, "Add…")
    page.get_by_label("Items").fill("not an iri")
    press(page, "Add")
    expect(page.get_by_role("alert")).to_contain_text("is not an IRI")
    page.get_by_label("Items").fill("urn:x:new")
    page.get_by_label("Position").fill("11")
    press(page, "Add")
    page.get_by_label("Select urn:x:new").check()
    assert books[10].item == "urn:x:new"
    press(page, "Remove")
    press(page, "Remove")
    wait_until(lambda: len(books) == 24)
    assert "urn:x:new" not in books


def test_held_changes_are_saved_together_or_discarded(memory, books, visit):
    before, revision, page = list(books), books.revision, visit(memory, "/?list=books")
    page.get_by_label("Auto-save").uncheck()
    drag(page, 0, 1)
    expect(titles(page).nth(1)).to_have_text("Emma")
    press(page, "Discard")
    expect(titles(page).first).to_have_text("Emma")

    drag(page, 0, 1)
    drag(page, 2, 3)
    page.on("dialog", lambda warning: warning.accept())
    page.reload()
    expect(page.get_by_text("2 unsaved changes")).to_be_visible()
    picture(page, "unsaved")
    assert list(books) == before
    press(page, "Save")
    saved(page)
    assert books[:4] == [before[n] for n in (1, 0, 3, 2)]
    assert books.revision == revision + 1


def test_a_conflict_or_a_lost_answer_loses_nothing(memory, books, visit):
    emma, page = books[0], visit(memory, "/?list=books")
    expect(titles(page)).to_have_count(20)
    theirs = books.insert(0, "urn:x:theirs")
    drag(page, 0, 1)
    expect(page.get_by_role("alert")).to_contain_text("Someone else changed this list")
    expect(titles(page).first).to_have_text("urn:x:theirs")
    picture(page, "conflict")
    press(page, "Save on their version")
    saved(page)
    assert (books[0], books[2]) == (theirs, emma)

    revision = books.revision
    page.route("**/edits", lambda route: route.fetch() and route.abort(), times=1)
    drag(page, 0, 1)
    expect(page.get_by_role("alert")).to_contain_text("does not answer")
    press(page, "Save")
    saved(page)
    assert (books[1], books.revision) == (theirs, revision + 1)


def test_browsing_keeps_its_state_in_the_url(memory, books, visit):
    books.retitle("Novels and tales")
    books.describe("A reading list for the spring term.")
    page = visit(memory, "/?list=books&size=10")
    expect(page.get_by_role("link", name="Jane Austen")).to_be_visible()
    picture(page, "list")
    press(page, "Last page", "link")
    expect(titles(page)).to_have_count(4)
    press(page, "M", "link")
    expect(titles(page).first).to_have_text(re.compile("^M"))
    press(page, "Previous page", "link")
    expect(titles(page).last).not_to_have_text(re.compile("^[M-Z]"))
    press(page, "Date", "link")
    page.get_by_role("link", name="Jane Austen").click()
    expect(titles(page)).to_have_text(["Emma", "Persuasion"])
    page.get_by_role("searchbox").fill("emma")
    page.keyboard.press("Enter")
    page.reload()
    expect(titles(page)).to_have_text(["Emma"])
    picture(page, "narrowed")
    page.go_back()
    expect(titles(page)).to_have_count(2)
    page.get_by_role("searchbox").fill("zzz")
    page.keyboard.press("Enter")
    expect(page.get_by_text("Nothing matches")).to_be_visible()


def test_an_item_and_the_status(memory, books, visit, tmp_path):
    memory.blobs.put(books[0].item, b"text", "text/plain")
    memory.lists.create("library", title="The library").extend([books.uri, books[0].item])
    (tmp_path / "a.json").write_text('[{"id": "1"}]')
    job = memory.pipeline.harvest(tmp_path / "a.json", "dpla", wait=False)
    page = visit(memory, "/?list=books")
    press(page, "Emma", "link")
    expect(page.locator(".tree text")).to_have_count(3)
    expect(page.get_by_role("link", name="text/plain")).to_be_visible()
    picture(page, "item")
    page.get_by_role("link", name="24 entries").click()
    expect(page.locator("tr.wanted")).to_contain_text("Emma")
    page.get_by_label("Select Emma").check()
    press(page, "Remove")
    press(page, "Remove")
    saved(page)
    expect(titles(page).first).to_have_text("Frankenstein")

    press(page, "Status", "link")
    expect(page.get_by_text("Edits waiting")).to_be_visible()
    picture(page, "status")
    press(page, "Cancel")
    press(page, "Stop job")
    expect(page.get_by_text("Cancelled")).to_be_visible()
    assert memory.pipeline.job(job.id).state == "cancelled"


def test_from_nothing_with_a_token_on_a_phone(memory, visit):
    page = visit(memory, "/?list=none", token="s3cret")
    page.set_viewport_size(PHONE)
    expect(page.get_by_role("alert")).to_contain_text("There is no list 'none'")
    press(page, "See all lists", "link")
    expect(page.get_by_text("No lists yet")).to_be_visible()
    picture(page, "nothing")
    press(page, "New list")
    page.get_by_label("Name").fill("a/b ü")
    press(page, "Create")
    page.get_by_label("Token").last.fill("s3cret")
    press(page, "Continue")
    expect(page.get_by_text("This list is empty")).to_be_visible()
    assert "a/b ü" in memory.lists


def test_text_and_files_never_run(memory, visit):
    markup, iri = '<img src=x onerror="window.ran=1">', "javascript:window.ran=1"
    memory.resources.put(iri, {"dc:title": markup, "dc:creator": markup})
    memory.blobs.put(iri, b"<script>window.ran=1</script>", "text/html")
    memory.lists.create(markup, title=markup, description=markup).append(iri)
    page = visit(memory, "/", read_only=True)
    for heading in ("Lists", markup, markup):
        expect(page.get_by_role("heading", level=1)).to_have_text(heading)
        assert page.locator("main img, [href^=javascript], .handle").count() == 0
        if page.locator(".tree").count() == 0:
            page.locator(".shelf a, td.title a").first.click()
            page.wait_for_selector("main:not([aria-busy])")
    with page.expect_download():
        page.evaluate("url => { location = url }", f"/ldp/_iri/{quote(iri, safe='')}")
    assert page.evaluate("window.ran") is None


@pytest.mark.exhaustive
def test_the_tate_list(shared_data, tmp_path, visit):
    with orelist.open(tmp_path) as repo:
        repo.import_file(shared_data / "catalogue" / "tate-artworks.csv.gz", name="tate")
        tate = repo.lists["tate"]
        repo.wait_for_index(None)
        page = visit(repo, "/?list=tate")
        page.get_by_label("Go to page").fill("1731")
        page.keyboard.press("Enter")
        expect(page.locator("td.place").first).to_have_text("34,601")
        picture(page, "tate")
        first = tate[34_600]
        drag(page, 0, 4)
        saved(page)
        assert tate.index(first) == 34_604
        page.locator("tbody input").nth(4).check()
        press(page, "Move to…")
        page.get_by_label("To position").fill("60000")
        page.keyboard.press("Enter")
        wait_until(lambda: tate[59_999] == first)
        press(page, "V", "link")
        expect(titles(page).first).to_have_text("v")
        saved(page)
        picture(page, "tate-sorted")
        page.set_viewport_size(PHONE)
        page.reload()
        expect(titles(page)).to_have_count(20)
        picture(page, "tate-phone")
        titles(page).first.get_by_role("link").click()
        expect(page.locator(".tree")).to_be_visible()
        picture(page, "tate-item-phone")
        page.close()
