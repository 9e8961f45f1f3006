import shutil

from playwright.sync_api import expect

from browsing import until
from leitmotif import Activity, Event
from leitmotif.batch.runner import Item
from leitmotif.io.files import write_bytes
from leitmotif.io.labels.annotations import read_events
from leitmotif.report.index import write_index
from leitmotif.report.outputs import Outputs
from leitmotif.report.result import Result
from reports import downloaded, ring_page
from support import tone, write_wav

EVENTS = [Event("Ring", 2, 4, 0.9)]


def test_the_map_of_a_folder_opens_a_motif_where_it_sounds(visit, tmp_path):
    cds = {"cd 10": [("Fluch", 8, 12, 0.9, 0, 1), ("Horn", 1, 3, 0.9, 0, 1)], "cd 2": [("Fluch", 5, 9, 0.9, 0, 1)]}
    page = visit(write_index([ring_page(tmp_path / name, rows) for name, rows in cds.items()], tmp_path))
    expect(page.locator("#map .groups span")).to_have_text(["cd 2", "cd 10"])
    expect(page.locator("#map .count")).to_have_text(["2", "1"])
    strip = page.locator("#map .strip").first
    strip.click(position={"x": 0.75 * strip.bounding_box()["width"], "y": 10})
    assert page.evaluate("state.track.data.name") == "cd 10/x"
    expect(page.locator("#status")).to_contain_text("Fluch: 0:08.0")
    expect(page.locator("#finds td.Motif")).to_have_text(["Fluch"])


def test_a_click_in_the_map_opens_the_find_that_was_clicked(visit, tmp_path):
    item = ring_page(tmp_path / "cd", [("Fluch", start, start + 3, 0.9, 0, 1) for start in (1, 8, 15)])
    page = visit(write_index([item], tmp_path))
    box = page.locator("#map .strip").bounding_box()
    page.mouse.click(box["x"] + box["width"] * 9 / 20, box["y"] + box["height"] / 2)
    expect(page.locator("#status")).to_contain_text("Fluch: 0:08.0")


def test_a_folder_gets_an_index_and_its_download_trains(cli, visit, run, corpus, tmp_path):
    words = ["--model", run, "--report", "--truth", corpus / "instances", "--measures", corpus / "measures"]
    assert f"Open {tmp_path / 'index.html'}" in cli("detect", corpus / "audio", "--out", tmp_path, *words).out
    page = visit(tmp_path / "index.html")
    assert page.locator("#track-list button").count() == 6
    page.click("#track-list h4:text('P3') + button")
    expect(page.locator("#legend")).to_be_visible()
    from_the_index = downloaded(page)
    page.click("#own-page")
    page.wait_for_url("**/P3/work1.html")
    assert downloaded(page) == from_the_index
    expect(page.locator("#legend")).to_be_visible()
    (tmp_path / "flat").mkdir()
    with page.expect_download() as download:
        page.click("#download")
    download.value.save_as(tmp_path / "flat" / download.value.suggested_filename)
    shutil.copy(corpus / "audio/P3/work1.flac", tmp_path / "flat")
    assert cli("corpus", "check", tmp_path / "flat").code == 0
    assert read_events(tmp_path / "flat/work1.csv") == read_events(tmp_path / "P3/work1.csv") != []


def test_the_index_plays_on_into_a_track_whose_page_holds_its_audio_and_shares_corrections(visit, tmp_path):
    items = []
    for name in ("1.wav", "2.aiff"):
        items.append(item := Item(write_wav(tmp_path / "cd" / name, tone(60, 5)), tmp_path / "all/out" / name[0]))
        activity = Activity.of_events(EVENTS, ["Ring"], 200, 40)
        for suffix, content in (
            Outputs(("csv", "html")).render(item, Result(EVENTS, 5, lambda own=activity: own)).items()
        ):
            write_bytes(item.output(suffix), content)
    write_index(items, tmp_path / "all/out")
    page = visit((out := (tmp_path / "all/out").rename(tmp_path / "moved")) / "index.html")
    page.click("#tabs >> text=Listen")
    expect(page.locator("#audio")).to_have_js_property("duration", 5)
    page.evaluate("seek(4.8)")
    expect(page.locator("#coming")).to_contain_text("Next, in track 2")
    page.keyboard.press("Space")
    until(page, "state.track.title === '2' && audio.currentTime > 0.1 && !audio.paused")
    for key in ("Space", "ArrowRight", "r"):
        page.keyboard.press(key)
    assert downloaded(visit(out / "2.html")) == [] and len(downloaded(visit(out / "1.html"))) == 1
