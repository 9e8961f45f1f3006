from itertools import combinations

import numpy as np
import pytest
from playwright.sync_api import expect

from browsing import lane_place as place
from leitmotif import Activity, Event
from leitmotif.batch.runner import Item
from leitmotif.core.events import SourcedEvent
from leitmotif.core.finds import Find
from leitmotif.io.audio.playable import browsers_play
from leitmotif.io.labels.annotations import read_events
from leitmotif.io.scores.catalogues import read_catalogue, ring_catalogue
from leitmotif.report.pages import recording_page
from leitmotif.report.result import PlacedSpan, Result
from reports import downloaded, ring_page
from support import AWKWARD, RATE, encode, tone, write_wav

HOSTILE = '</script><img src=x onerror="document.title=1">{{style}}'
EVENTS = [Event("Ring", 2, 4, 0.9), Event("=1+1", 3, 5, 0.8), Event("Ring", 10, 12, 0.6), Event(HOSTILE, 14, 15, 0.7)]
LABELS = ("Ring", "=1+1", HOSTILE)


def write_page(folder, events=EVENTS, labels=LABELS, seconds=20, suffix=".wav", truth=None):
    item = Item(write_wav(folder / f"{AWKWARD} #1{suffix}", tone(60, 20)), folder / "out/take")
    activity = Activity.of_events([*events, Event(labels[0], 17, 18, 0.3)], labels, seconds * 40, 40)
    result = Result(events, seconds, lambda: activity, dict.fromkeys(labels, 0.5))
    measures = np.column_stack([np.arange(0, seconds + 1, 2), np.arange(1, seconds // 2 + 2)])
    item.stem.parent.mkdir(exist_ok=True)
    item.output(".html").write_text(recording_page(item, result, truth, measures), encoding="utf-8")
    return item.output(".html")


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
    page.click("#motifs-tab")
    expect(page.locator("#motifs .tally").first).to_have_text("2 found (1 hit, 1 false, 1 missed)")
    expect(page.locator("#motifs .tally").last).to_have_text("0 found (0 hit, 0 false, 1 missed)")
    page.click("#tabs >> text=Listen")
    page.select_option("#filter", label="Ring")
    expect(page.locator("#finds td.Remark")).to_have_text(["hit", "missed", "false alarm"])
    expect(page.locator("#finds td.Measure")).to_have_text(["2", "4", "6"])


def test_motifs_are_named_engraved_and_played_in_the_key_and_tempo_of_a_find(visit, tmp_path):
    page = visit(ring_page(tmp_path, [("Schwert", 2, 6, 0.9, 15, 0.5), ("Fluch", 3, 9, 0.6, 0, 1)]).output(".html"))
    assert page.locator("#finds tbody tr").first.locator("td").all_inner_texts()[:5] == [
        "0:02.0\N{EN DASH}0:06.0", "Schwert", "0.90", "E♭ (+3)", "♩ = 55",
    ]  # fmt: skip
    page.evaluate("seek(4)")
    expect(page.locator("#sounding .title")).to_have_text(["SchwertSword", "Fluch?Curse"])
    assert page.locator("#sounding .card").first.locator(".note").count() == 7
    assert page.evaluate("[...document.querySelectorAll('.staff use')].every((use) => use.getBBox().width > 0)")
    assert page.evaluate("data.staves[`${data.labels.indexOf('Schwert')} 0 3`]")
    page.evaluate(
        """const start = OscillatorNode.prototype.start; window.tones = [];
        OscillatorNode.prototype.start = function (at) { tones.push([at, this.frequency.value]); start.call(this, at) };
        null"""
    )
    page.locator("#finds .notes").first.click()
    times, hertz = np.array(page.evaluate("tones")).T
    np.testing.assert_allclose(69 + 12 * np.log2(hertz / 440), np.array([67, 72, 60, 64, 67, 72, 76]) + 3, atol=0.01)
    np.testing.assert_allclose(np.diff(times), np.array([0.5, 2, 1.75, 0.25, 1.5, 0.5]) * 60 / 55, atol=0.01)


def test_empty_lanes_fold_away_and_overlapping_finds_stay_apart(visit, tmp_path):
    rides = [("Ritt", 2 + n, 3.3 + n, 0.9, 0, 1) for n in range(7)]
    page = visit(ring_page(tmp_path, [*rides, ("Horn", 12, 14, 0.3, 0, 1)]).output(".html"))
    assert page.evaluate("[lanes.shown.map(nameOf), state.lane]") == [["Ritt"], None]
    page.wait_for_function("lanes.boxes.size === 7")
    boxes = page.evaluate("[...lanes.boxes.values()]")
    assert all(x + w < u or y + h < v or v + k < y for (x, y, w, h), (u, v, _, k) in combinations(boxes, 2))
    page.locator("#threshold").fill("60")
    assert page.evaluate("lanes.shown.length") == 2 and len(downloaded(page)) == 8
    page.check("#all-lanes")
    assert page.evaluate("lanes.shown.length") == 47


def test_a_whole_act_fits_a_narrow_screen(visit, tmp_path):
    labels = tuple(f"A motif with a long name, number {number}" for number in range(20))
    events = [Event(labels[number % 20], 3 * number, 3 * number + 2, 0.9) for number in range(3000)]
    path = write_page(tmp_path, events, labels, seconds=9000)
    page = visit(path)
    page.set_viewport_size({"width": 360, "height": 700})
    expect(page.locator("#threshold-text")).to_have_text("as detected, 3000 events")
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    assert page.locator("#finds tbody tr").count() == 100 and path.stat().st_size < 4e6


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


@pytest.mark.parametrize(("scores", "doubtful"), [((0.99, 0.98, 0.3), []), ((0.99, 0.6, 0.3), [0.6])])
def test_a_searchs_weakest_match_is_doubtful_only_if_it_is_weak(visit, tmp_path, scores, doubtful):
    events = [Event("Ring", start, start + 1, score) for start, score in enumerate(scores)]
    item = Item(write_wav(tmp_path / "x.wav", tone(60, 5)), tmp_path / "x")
    result = Result(events[:2], 5, lambda: Activity.of_events(events, ["Ring"], 200, 40), finds=[*map(Find, events)])
    item.output(".html").write_text(recording_page(item, result, None, None), encoding="utf-8")
    page = visit(item.output(".html"))
    assert page.evaluate("statementsOf(0).filter(isDoubtful).map((event) => event.score)") == doubtful


def add_at(page, seconds, motif):
    page.evaluate(f"seek({seconds})")
    page.select_option("#motif", label=motif)
    page.click("#add")


def test_choosing_a_motif_to_add_leaves_the_selected_find_alone(visit, tmp_path):
    page = visit(write_page(tmp_path))
    page.mouse.click(*place(page, 0, 3))
    page.evaluate("audio.pause()")
    add_at(page, 7, "=1+1")
    assert [row[:2] for row in downloaded(page)] == [("Ring", 2), ("=1+1", 3), ("=1+1", 7), ("Ring", 10), (HOSTILE, 14)]
    page.select_option("#relabel", label="Ring")
    assert ("Ring", 7) in [row[:2] for row in downloaded(page)]


def test_corrections_outlive_a_new_search_with_other_motifs(visit, tmp_path):
    page = visit(path := write_page(tmp_path))
    page.mouse.click(*place(page, 0, 3))
    page.click("#reject")
    page.evaluate("audio.pause()")
    add_at(page, 7, "=1+1")
    write_page(tmp_path, [Event("Horn", 1, 2, 0.9), Event("Ring", 2.1, 4, 0.7), EVENTS[2]], ("Horn", "Ring"))
    assert [row[:2] for row in downloaded(visit(path))] == [("Horn", 1), ("=1+1", 7), ("Ring", 10)]


def test_corrections_of_a_page_of_an_earlier_release_are_taken_over(visit, tmp_path):
    """Those pages kept a motif by its place among their labels."""
    path = write_page(tmp_path)
    path.write_text(path.read_text("utf-8").replace('"keyLabels":[],', ""), "utf-8")
    added = '[{"lane": 1, "start": 7, "end": 8, "score": null, "verdict": "accepted"}]'
    visit(path).evaluate(f"localStorage.setItem(`leitmotif-1-${{data.key}}`, '{added}')")
    write_page(tmp_path, EVENTS[:1], ("Horn", "Fluch", "Ring"))
    assert downloaded(visit(path)) == [("Ring", 2, 4), ("=1+1", 7, 8)]


def test_only_an_mp3_in_which_browsers_seek_exactly_is_linked(tmp_path):
    noise = np.random.default_rng(0).normal(0, 0.2, 20 * RATE)
    samples = np.concatenate([np.zeros(20 * RATE), noise, tone(60, 20)])
    assert browsers_play(encode(tmp_path / "constant.mp3", samples, RATE, "mp3"))
    assert not browsers_play(write_wav(tmp_path / "variable.mp3", samples))


def test_moved_results_keep_their_audio_and_find_it_again_after_it_has_moved(cli, visit, tmp_path):
    audio = write_wav(tmp_path / "cd/x.wav", tone(60, 6))
    cli("find", "C4 D4 E4", audio, "--out", tmp_path / "out", "--report")
    (tmp_path / "far").mkdir()
    out = (tmp_path / "out").rename(tmp_path / "far/away")
    expect(visit(out / "x.html").locator("#audio")).to_have_js_property("duration", 6)
    moved = audio.parent.rename(tmp_path / "shelf") / "x.wav"
    assert "finds the audio again" in cli("find", "C4 D4 E4", moved, "--out", out, "--report").out
    expect(visit(out / "x.html").locator("#audio")).to_have_js_property("duration", 6)


def test_the_page_gives_meaning_act_and_source_and_shows_doubt(visit, tmp_path):
    item, motifs = Item(write_wav(tmp_path / "x.wav", tone(60, 20)), tmp_path / "x"), read_catalogue(ring_catalogue())
    events = [SourcedEvent("Schwert", 2, 6, 0.99, "label"), SourcedEvent("Fluch", 12, 18, 0.55, "sound")]
    activity, passages = (
        Activity.of_events(events, ["Schwert", "Fluch"], 400, 20),
        [PlacedSpan(0, 10, "Siegfried, act 1", True)],
    )
    thresholds, finds = dict.fromkeys(activity.labels, 0.5), list(map(Find, events))
    result = Result(events, 20, lambda: activity, thresholds, finds=finds, motifs=motifs, passages=passages)
    item.output(".html").write_text(recording_page(item, result, None, None), encoding="utf-8")
    page = visit(item.output(".html"))
    page.evaluate("seek(4)")
    expect(page.locator("#position")).to_contain_text("Siegfried, act 1")
    expect(page.locator("#sounding .card")).to_contain_text("The sword Nothung")
    expect(page.locator("#finds td.From")).to_have_text(["a label", "the sound"])
    expect(page.locator("#finds td.Remark")).to_have_text(["", "doubtful"])
    page.evaluate("seek(14)")
    expect(page.locator("#sounding .doubtful b")).to_have_text("Fluch?")
    expect(page.locator("#position")).not_to_contain_text("Siegfried")
    expect(page.locator("#lane-names > div").last).to_have_text("Fluch Curse")


def test_space_plays_on_load_and_the_timeline_is_the_first_tab_stop(visit, tmp_path):
    page = visit(write_page(tmp_path))
    page.keyboard.press("Space")
    expect(page.locator("#audio")).to_have_js_property("paused", False)
    page.keyboard.press("Tab")
    expect(page.locator("#timeline")).to_be_focused()
    page.click("#zoom-in")
    page.keyboard.press("Space")
    expect(page.locator("#audio")).to_have_js_property("paused", True)
    assert page.evaluate("timeline.span") == 10
