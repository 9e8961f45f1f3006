import os
import shutil
from pathlib import Path

import numpy as np
import pytest
from playwright.sync_api import expect, sync_playwright

from leitmotif import Activity, Event
from leitmotif.inference.batch import Item
from leitmotif.io.annotations import read_events
from leitmotif.report.outputs import Result
from leitmotif.report.pages import recording_page
from support import AWKWARD, tone, write_wav

HOSTILE = '</script><img src=x onerror="document.title=1">{{style}}'
EVENTS = [Event("Ring", 2, 4, 0.9), Event("=1+1", 3, 5, 0.8), Event("Ring", 10, 12, 0.6), Event(HOSTILE, 14, 15, 0.7)]
LABELS = ("Ring", "=1+1", HOSTILE)


@pytest.fixture(scope="module")
def browser():
    path = os.environ.get("LEITMOTIF_BROWSER") or shutil.which("chromium") or shutil.which("google-chrome")
    if not path:
        pytest.skip("needs Chromium on PATH, or its place in LEITMOTIF_BROWSER")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)


@pytest.fixture
def visit(browser):
    """Opens a page from disk, offline, and fails the test on any script error or outside request."""
    context = browser.new_context(offline=True, viewport={"width": 1100, "height": 800})
    page, faults = context.new_page(), []
    page.on("pageerror", lambda error: faults.append(error))
    page.on(
        "request", lambda request: request.url.startswith(("file:", "blob:", "data:")) or faults.append(request.url)
    )
    yield lambda path: (page.goto(Path(path).as_uri()), page)[1]
    context.close()
    assert not faults


def write_page(folder, events=EVENTS, labels=LABELS, seconds=20, suffix=".wav", truth=None):
    item = Item(write_wav(folder / f"{AWKWARD} #1{suffix}", tone(60, 20)), folder / "out/take")
    activity = Activity.of_events([*events, Event(labels[0], 17, 18, 0.3)], labels, seconds * 40, 40)
    result = Result(events, seconds, lambda: activity, dict.fromkeys(labels, 0.5))
    measures = np.column_stack([np.arange(0, seconds + 1, 2), np.arange(1, seconds // 2 + 2)])
    item.stem.parent.mkdir()
    item.output(".html").write_text(recording_page(item, result, truth, measures), encoding="utf-8")
    return item.output(".html")


def place(page, lane, seconds):
    x, y = page.evaluate(f"[timeline.x({seconds}), RULER + ({lane} + 0.6) * timeline.laneHeight]")
    box = page.locator("#timeline").bounding_box()
    return box["x"] + 1 + x, box["y"] + 1 + y


def downloaded(page):
    with page.expect_download() as download:
        page.click("#download")
    return [(event.label, round(event.start, 1), round(event.end, 1)) for event in read_events(download.value.path())]


@pytest.mark.parametrize("suffix", [".wav", ".mp3", ".aiff"])
def test_a_click_plays_the_instance_and_names_what_sounds(visit, tmp_path, suffix):
    page = visit(write_page(tmp_path, suffix=suffix))
    page.mouse.click(*place(page, 2, 14.5))
    expect(page.locator("#sounding")).to_have_text(HOSTILE)
    expect(page.locator("#position")).to_contain_text("measure 8")
    expect(page.locator("#audio")).to_have_js_property("paused", True)
    assert 15 <= page.evaluate("audio.currentTime") < 17
    assert page.locator("img").count() == 0 and AWKWARD in page.title()


def test_moved_audio_can_be_chosen_again(visit, tmp_path):
    path = write_page(tmp_path)
    audio = next(tmp_path.glob("*.wav")).rename(tmp_path / "moved.wav")
    page = visit(path)
    expect(page.locator("#no-audio")).to_be_visible()
    page.set_input_files("#audio-file", audio)
    expect(page.locator("#audio")).to_have_js_property("duration", 20)


def test_corrections_by_mouse_survive_the_slider_and_a_reload(visit, tmp_path):
    page = visit(write_page(tmp_path))
    assert downloaded(page) == [(event.label, event.start, event.end) for event in EVENTS]
    for start, end in ((place(page, 0, 11), place(page, 0, 8)), (place(page, 1, 4.98), place(page, 1, 5.98))):
        page.mouse.move(*start)
        page.mouse.down()
        page.mouse.move(*end, steps=3)
        page.mouse.up()
    page.mouse.click(*place(page, 0, 3))
    page.click("#reject")
    page.mouse.dblclick(*place(page, 1, 16))
    corrected = [("=1+1", 3, 6), ("Ring", 7, 9), (HOSTILE, 14, 15), ("=1+1", 16, 19)]
    assert downloaded(page) == corrected
    page.locator("#threshold").fill("40")
    assert [row[:2] for row in downloaded(page)] == [*(row[:2] for row in corrected), ("Ring", 17)]
    page.locator("#threshold").fill("252")
    assert downloaded(page) == [row for row in corrected if row[0] != HOSTILE]
    page.reload()
    assert downloaded(page) == corrected


def test_everything_works_by_keyboard(visit, tmp_path):
    page = visit(write_page(tmp_path))
    page.focus("#timeline")
    for key in [
        "ArrowRight",
        "r",
        "ArrowRight",
        *["Shift+ArrowRight"] * 5,
        "ArrowDown",
        "ArrowRight",
        "r",
        "u",
        *"++++",
    ]:
        page.keyboard.press(key)
    assert page.evaluate("timeline.span") == 1.5
    page.keyboard.press("n")
    expect(page.locator("#status")).to_contain_text("accepted")
    assert downloaded(page) == [("=1+1", 0, 2), ("=1+1", 3, 5), ("Ring", 10.5, 12.5), (HOSTILE, 14, 15)]


def test_reference_labels_give_hits_misses_and_false_alarms(visit, tmp_path):
    page = visit(write_page(tmp_path, truth=[Event("Ring", 2.5, 4.5), Event("Ring", 6, 7), Event("Horn", 1, 2)]))
    expect(page.locator("#motifs summary").first).to_have_text("Ring 2 (1 hit, 1 false, 1 missed)")
    expect(page.locator("#motifs summary").last).to_have_text("Horn 0 (0 hit, 0 false, 1 missed)")
    page.locator("#motifs summary").first.click()
    expect(page.locator("#motifs li")).to_contain_text(["m. 2 · 0.90 · hit", "missed", "false alarm"])


def test_a_whole_act_fits_a_narrow_screen(visit, tmp_path):
    labels = tuple(f"A motif with a long name, number {number}" for number in range(20))
    events = [Event(labels[number % 20], 3 * number, 3 * number + 2, 0.9) for number in range(3000)]
    path = write_page(tmp_path, events, labels, seconds=9000)
    page = visit(path)
    page.set_viewport_size({"width": 360, "height": 700})
    expect(page.locator("#threshold-text")).to_have_text("as detected, 3000 events")
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    assert page.locator("#motifs li").count() == 0 and path.stat().st_size < 4e6


def test_a_folder_gets_an_index_and_its_download_trains(cli, visit, run, corpus, tmp_path):
    words = ["--model", run, "--report", "--truth", corpus / "instances", "--measures", corpus / "measures"]
    assert f"Open {tmp_path / 'index.html'}" in cli("detect", corpus / "audio", "--out", tmp_path, *words).out
    page = visit(tmp_path / "index.html")
    assert page.locator("a").count() == 6
    page.click("text=P3/work1")
    expect(page.locator("#legend")).to_be_visible()
    (tmp_path / "flat").mkdir()
    with page.expect_download() as download:
        page.click("#download")
    download.value.save_as(tmp_path / "flat" / download.value.suggested_filename)
    shutil.copy(corpus / "audio/P3/work1.flac", tmp_path / "flat")
    assert cli("corpus", "check", tmp_path / "flat").code == 0
    assert read_events(tmp_path / "flat/work1.csv") == read_events(tmp_path / "P3/work1.csv") != []


def test_transfer_and_find_write_pages(cli, visit, corpus, tmp_path):
    audio = corpus / "audio/P2/work1.flac"
    reference = ["--reference", corpus / "audio/P1/work1.flac", "--labels", corpus / "instances/P1/work1.csv"]
    cli(
        "transfer",
        audio,
        *reference,
        "--measures",
        corpus / "measures/P1/work1.csv",
        "--out",
        tmp_path / "a",
        "--report",
    )
    cli("find", "C4 D4 E4", audio, "--top", 3, "--out", tmp_path / "b", "--report")
    for folder, count in (("a", len(read_events(corpus / "instances/P1/work1.csv"))), ("b", 3)):
        page = visit(tmp_path / folder / "work1.html")
        expect(page.locator("#threshold-text")).to_have_text(f"as detected, {count} events")
        assert bool(page.evaluate("data.measures.length")) == (folder == "a")
