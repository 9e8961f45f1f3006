"""The app in Chromium, used as a person uses it."""

import os
import re
import shutil

import numpy as np
import pytest
from playwright.sync_api import expect

from albums import PHONE, SETTLED, app_page, digests, labelled, new_motif, verdict
from browsing import assert_fits, eventually, lane_place, until, watched
from leitmotif import LeitmotifError
from leitmotif.app import searching, training
from leitmotif.app.album import Album
from leitmotif.app.proposals import FINDS, SEARCH, Proposal, ProposalStore
from leitmotif.core.notes import Notes
from leitmotif.corpus.generated.improvise import improvise
from leitmotif.corpus.ring import MEASURE_FOLDER, NOTE_FOLDER, dataset_name
from leitmotif.io.files import write_text
from leitmotif.io.labels.annotations import format_measures, read_events
from leitmotif.io.scores.catalogues import read_catalogue, ring_catalogue
from leitmotif.io.scores.melodies import format_notes
from support import OTHER, RATE, THEME, at, midi_file, played, sung, write_wav


def test_notes_are_typed_dropped_or_hummed_and_can_be_mended(browser, music, tmp_path):
    pitches = [55, 60, 64, 62, 57, 59]
    hum = write_wav(tmp_path / "hum.wav", np.append(sung(pitches, 0.3), np.zeros(20 * RATE)))
    flags = ["--use-fake-ui-for-media-stream", "--use-fake-device-for-media-stream"]
    path = os.environ.get("LEITMOTIF_BROWSER") or shutil.which("chromium") or shutil.which("google-chrome")
    own = browser.browser_type.launch(executable_path=path, args=[*flags, f"--use-file-for-fake-audio-capture={hum}"])
    with own, app_page(own, music) as page:
        page.click("#invitation >> text=Hum it")
        expect(page.locator("#recorder")).to_be_visible()
        page.wait_for_timeout(2400)
        page.keyboard.press("Enter")
        heard = until(page, "draft.steps.length && draft.steps.flatMap((step) => step.pitch ?? [])")
        assert list(dict.fromkeys(heard))[-5:] == pitches[-5:]

        page.set_input_files("#motif-file", {"name": "x.wav", "mimeType": "audio/wav", "buffer": b"RIFF"})
        expect(page.locator(".toast.fault")).to_contain_text("x.wav: ")
        score = list(midi_file(tmp_path / "x.mid", [(60, 1), (62, 1), (64, 2)]).read_bytes())
        files = "(bytes) => { const own = new DataTransfer(); own.items.add(new File([new Uint8Array(bytes)], 'Call.mid')); return own; }"  # noqa: E501
        page.dispatch_event("body", "drop", {"dataTransfer": page.evaluate_handle(files, score)})
        expect(page.locator("#roll div")).to_have_text(["C4", "D4", "E4"])

        page.fill("#draft-text", "G4 H4")
        expect(page.locator("#draft-hint")).to_contain_text("English names")
        page.fill("#draft-text", THEME.replace("E5", "Eb5", 1) + " C2")
        expect(page.locator("#roll div")).to_have_count(11)
        page.locator("#roll div").last.click()
        page.keyboard.press("Delete")
        page.locator("#roll div").nth(2).click()
        for key in ("ArrowUp", "ArrowUp", "u"):
            page.keyboard.press(key)
        expect(page.locator("#draft-text")).to_have_value(THEME.replace(":1 ", " ").removesuffix(":1"))
        page.click("#find")
        expect(page.locator("#motif-list a")).to_have_text("Call3")


def test_two_tabs_do_not_overwrite_each_other(browser, music):
    played(music / "1 Dawn.wav", [at(2, THEME), at(10, THEME, -2, 1.1)], seconds=16, others=0)
    with app_page(browser, music, new_motif("Call", notes=THEME, seek_notes=True)) as one:
        until(one, f"{SETTLED} && state.track.kept.length === 2")
        (other := one.context.new_page()).goto(one.url)
        other.evaluate("keeper.fetchNews = async () => {}")  # as when it lies in the background
        for page, key in ((one, "a"), (other, "r")):
            page.mouse.click(*lane_place(page, 0, 4))
            page.evaluate("delete keeper.fetchNews")
            page.keyboard.press(key)
            until(page, "!keeper.unsent")
        expect(other.locator(".toast.fault")).to_contain_text("another tab")
        expect(other.locator("#finds td.Remark").first).to_have_text("accepted")
        other.mouse.click(*lane_place(other, 0, 12))
        other.keyboard.press("a")
        expect(one.locator("#finds td.Remark")).to_have_text(["accepted", "accepted"])
        one.reload()
        one.keyboard.press("Control+z")
        eventually(lambda: labelled(music) == [("1", 10)])

        one.click("#motif-list a")
        one.fill("#own-name", "Horn call")
        one.keyboard.press("Enter")
        expect(other.locator("#lane-names")).to_have_text("Horn call")
        other.check("#complete")
        until(one, "state.track.data.complete.length")
        one.click("#delete-motif")
        expect(other.locator("#motif-list a")).to_have_count(0)
        assert labelled(music) == []
        one.click("#undo")
        expect(other.locator("#finds td.Remark")).to_have_text(["accepted", "accepted"])
        expect(other.locator("#complete")).to_be_checked()


@pytest.mark.slow
def test_motifs_are_discovered_named_merged_and_dropped(browser, music):
    played(music / "2 Dusk.aiff", [at(1, OTHER, 0, 1.5), at(8, THEME, 3)], seconds=13, others=0.1, seed=1)
    played(music / "3 Night.wav", [at(3, OTHER, 2, 1.7)], seconds=10, others=0.1, seed=2)
    with app_page(browser, music) as page:
        page.click("#discover-first")
        expect(page.locator("#motifs .shared-by").nth(0)).to_have_text("In 1 Dawn, 2 Dusk")
        expect(page.locator("#motifs .shared-by").nth(1)).to_have_text("In 2 Dusk, 3 Night")
        count = page.locator("#motif-list a").count()
        assert not any(music.glob("*.csv"))

        page.click("#motif-list >> text=Motif 1")
        page.fill("#own-name", "Call")
        page.keyboard.press("Enter")
        page.click("#motif-list >> text=Motif 2")
        until(page, SETTLED)
        page.select_option("#merge-motif", "Call")
        expect(page.locator("#own-name")).to_have_value("Call")
        expect(page.locator("#statement-count")).to_have_text("5 statements in 3 tracks")
        assert page.locator("#motif-list a").count() == count - 1 and len(labelled(music)) == 2

        page.click("#delete-motif")
        for left in (count - 2, count - 1, count, count):
            expect(page.locator("#motif-list a")).to_have_count(left)
            until(page, "!keeper.unsent")
            page.click("#undo")
        expect(page.locator("#motif-list a")).to_have_count(0)
        assert labelled(music) == []


def test_a_match_that_is_dragged_elsewhere_is_rejected_where_it_stood(browser, music):
    with app_page(browser, music, new_motif("Call", notes=THEME, seek_notes=True)) as page:
        until(page, f"{SETTLED} && state.track.kept.length === 2")
        page.mouse.move(*lane_place(page, 0, 4))
        page.mouse.down()
        page.mouse.move(*lane_place(page, 0, 7), steps=2)
        page.mouse.up()
        page.evaluate("seek(14)")
        for key in "annr":  # the first is accepted already, and the same statement is not added twice
            page.keyboard.press(key)
        until(page, "!keeper.unsent")
        expect(page.locator(".toast")).to_have_count(0)
    album = Album(music)
    decisions = [(round(own.start), own.right) for own in album.sheet(album.tracks[0]).decisions]
    assert sorted(decisions) == [(2, False), (5, True), (14, False)]


def test_what_is_indexed_can_be_used_and_faults_are_messages(browser, music, monkeypatch):
    def fail(*_):
        raise LeitmotifError("the search broke")

    (music / "0 Broken.mp3").write_bytes(b"ID3")
    write_wav(slow := music / "3 Night.wav", np.full(RATE, 0.123))
    watch, going = searching.Indexer._watched, []

    def held_back(indexer, audio):
        eventually(lambda: audio != slow or going)
        return watch(indexer, audio)

    monkeypatch.setattr(searching.Indexer, "_watched", held_back)
    with app_page(browser, music, new_motif("Call", notes=THEME, seek_notes=True)) as page:
        expect(page.locator("#motif-list a")).to_have_text("Call3")
        expect(page.locator("#work")).to_have_text("Indexing 4 of 4")
        expect(page.locator(".toast.fault")).to_contain_text("0 Broken.mp3")
        monkeypatch.setattr(searching, "search_frames", fail)
        going.append(True)
        expect(page.locator(".toast.fault").last).to_contain_text("Call cannot be sought: the search broke")
        expect(page.locator("#work")).to_be_hidden()


@pytest.mark.slow
def test_the_ring_is_a_choice_in_a_menu_and_its_score_orders_the_tracks(browser, tmp_path):
    (curse,) = (motif.forms[0].source for motif in read_catalogue(ring_catalogue()) if motif.label == "Fluch")
    stated = Notes(curse.starts + 6, curse.ends + 6, curse.pitches + 5, curse.loudness)
    for seed, (name, act) in enumerate((("later", "C-1"), ("sooner", "B-2"))):
        played(tmp_path / f"cd/{name}.flac", [stated], others=0.3, seconds=24, seed=seed)
        notes, table = improvise(np.random.default_rng(seed), 24).values(), f"{dataset_name(act, 'P-Kr')}.csv"
        write_text(tmp_path / "ring" / NOTE_FOLDER / table, format_notes(Notes.joined([stated, *notes])))
        write_text(tmp_path / "ring" / MEASURE_FOLDER / table, format_measures(range(0, 25, 2), range(1, 14)))
    with app_page(browser, tmp_path / "cd") as page:
        for choice, placed in (("With its score", True), ("By their sound", False)):
            page.click("#add-menu summary")
            assert_fits(page)
            page.click("#open-ring")
            page.click(f"#ring-dialog b:text('{choice}')")
            page.click("#ring-start")
            order = ["sooner", "later"] if placed else ["later", "sooner"]
            expect(page.locator("#track-list button > span")).to_have_text(order)
            page.click("#track-list >> text=sooner")
            page.evaluate("seek(8)")
            expect(page.locator("#sounding")).to_contain_text("Curse")
            expect(page.locator("#position")).to_have_text(
                re.compile(r"Die Walküre, act 2 · measure \d" if placed else "^$")
            )


@pytest.mark.slow
def test_200_tracks_and_5000_finds(browser, cli, tmp_path, monkeypatch):
    monkeypatch.setattr(searching.Searcher, "_is_stale", lambda *_: False)  # the stored finds stand
    first = write_wav(
        tmp_path / "box/CD 1/01 A track with a rather long title, as operas have.wav", np.zeros(60 * 8000), 8000
    )
    for number in range(1, 200):
        (path := tmp_path / f"box/CD {number // 20 + 1}/{number % 20 + 1:02}{first.name[2:]}").parent.mkdir(
            exist_ok=True
        )
        path.hardlink_to(first)
    labels, album = [f"The motif of the long name, no. {n}" for n in range(25)], Album(tmp_path / "box")
    album.apply({"motifs": [{"after": {"label": label, "colour": n}} for n, label in enumerate(labels)]})
    proposals, scores = (
        ProposalStore(album.home / FINDS, album.changes),
        np.random.default_rng(0).uniform(0.5, 0.98, (200, 25)),
    )
    scores[137, 24], scores[20, 3] = 0.999, 0.99
    for (track, lane), score in np.ndenumerate(scores):
        find = Proposal(2 * lane + 1, 2 * lane + 4, round(score, 3))
        proposals.put(labels[lane], album.tracks[track], SEARCH, "", [find])
    proposals.save()
    with app_page(browser, tmp_path / "box") as page:
        expect(page.locator("#track-list button")).to_have_count(200)
        page.keyboard.press("Space")
        page.evaluate("seek(59.8)")
        until(page, "tracks.indexOf(state.track) === 1 && audio.currentTime > 0 && !audio.paused")
        assert page.evaluate("new Set(data.labels.map((_, lane) => colourOf(lane))).size") == 25
        for _ in labels:
            page.keyboard.press("ArrowDown")
        assert_fits(page)
        lane, editor, player = (
            page.locator(own).last.bounding_box() for own in ("#lane-names > div", "#editor", "footer")
        )
        assert lane["y"] + lane["height"] <= editor["y"] + 1 and editor["y"] + editor["height"] <= player["y"]
        page.click("#review-tab")
        expect(page.locator("#review-counts")).to_contain_text("5,000 to hear")
        expect(page.locator("#match")).to_be_visible()  # none is offered while a search runs
        for key in "ar":
            page.keyboard.press(key)
        expect(page.locator("#review-counts")).to_have_text("1 accepted · 1 rejected · 4,998 to hear")
        until(page, "!keeper.unsent")
        assert_fits(page)
    assert [event.label for event in read_events(album.tracks[137].audio.with_suffix(".csv"))] == labels[24:]

    assert "4999 statement" in cli("share", tmp_path / "box", "--no-audio").out
    with watched(browser, "file:", offline=True, viewport=PHONE) as context:
        (page := context.new_page()).goto((tmp_path / "box-shared/index.html").as_uri())
        expect(page.locator("#totals")).to_contain_text("25 motifs · 4,999 statements · 200 tracks")
        for tab in ("Motifs", "Tracks", "Listen"):
            page.click(f"#tabs >> text={tab}")
            assert_fits(page)
        expect(page.locator("#no-audio")).to_contain_text("without the music")
        page.set_input_files("#audio-file", first)
        expect(page.locator("#audio")).to_have_js_property("duration", 60)


@pytest.mark.slow
def test_one_button_trains_and_the_model_can_be_saved(browser, cli, music, monkeypatch):
    monkeypatch.setattr(training, "STEPS", 4)
    monkeypatch.setattr(training, "SETTINGS", (*training.SETTINGS, "model.channels=8", "optim.batch_size=4"))
    edits = [new_motif("Call"), verdict("1 Dawn", "Call", 2, 6), verdict("2 Dusk", "Call", 1, 4, right=False)]
    with app_page(browser, music, *edits) as page:
        decided = digests(music, "*.csv")
        page.click("#open-train")
        page.click("#training-start")
        expect(page.locator("#training-task")).to_contain_text(re.compile("is trained|failed"))
        with page.expect_download() as download:
            page.click("#save-model")
        download.value.save_as(model := music.parent / "model.onnx")
        assert page.app.studio.tasks["training"].share and digests(music, "*.csv") == decided
    assert cli("detect", music / "2 Dusk.aiff", "--model", model, "--out", music.parent / "out").code == 0
