"""From the README's one command to a shared page, in Chromium, with a kill on the way."""

import os
import re
import shlex
import shutil
import signal
import subprocess
from contextlib import contextmanager

import numpy as np
import pytest
from playwright.sync_api import expect

from albums import HOSTILE, PHONE, SETTLED, digests, labelled, opened
from browsing import assert_fits, drawn, eventually, until, watched
from leitmotif.io.scores.typed import typed_notes
from support import ROOT, THEME, command


def mark(page, start, end):
    drawn(page)
    box = page.locator("#head-canvas").bounding_box()
    left, right = (box["x"] + page.evaluate(f"timeline.x({seconds})") for seconds in (start, end))
    page.mouse.move(left, box["y"] + 50)
    page.mouse.down()
    page.mouse.move(right, box["y"] + 50, steps=2)
    page.mouse.up()


def in_hand(page):
    return page.evaluate("[state.selected.track.title[0], Math.round(state.selected.start)]")


@contextmanager
def documented_app(folder):
    """The command of the README's first screen, which the walk-through has too. Its browser only notes the address."""
    readme, walk = ((ROOT / name).read_text("utf-8") for name in ("README.md", "docs/walk-motif.md"))
    line = re.search("^leitmotif .*", readme, re.MULTILINE)[0]
    assert line == re.search("^leitmotif .*", walk, re.MULTILINE)[0]
    environment = {**os.environ, "BROWSER": "sh -c 'echo $0 > address' %s"}
    (noted := folder.parent / "address").write_text("")
    words, pipes = shlex.split(line)[1:], {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(command(*words), cwd=folder.parent, env=environment, **pipes) as process:
        try:
            address = process.stdout.readline().split()[1]
            assert eventually(noted.read_text).strip() == address
            yield process, address
        finally:
            process.kill()


@pytest.mark.skipif(os.name == "nt", reason="needs a Unix shell")
def test_from_a_folder_to_a_shared_page_with_one_command(browser, music, tmp_path):
    music = music.rename(tmp_path / "my-music")
    audio = digests(music)
    with documented_app(music) as (process, address), opened(browser, address) as page:
        expect(page.locator("#invitation")).to_be_visible()
        until(page, "state.track.noteMap?.some((level) => level > 127) && state.track.wave?.some(Boolean)")
        mark(page, 2, 6)
        expect(page.locator("#draft-staff .note").first).to_be_visible()
        assert np.isin(typed_notes(THEME).pitches, page.evaluate("draft.steps.map((step) => step.pitch)")).mean() >= 0.7
        page.evaluate("audio.currentTime = 5.95")
        until(page, "!audio.paused && audio.currentTime < 5")
        page.keyboard.insert_text(HOSTILE)
        page.keyboard.press("Enter")
        expect(page.locator("#match-title")).to_have_text(HOSTILE)
        until(page, f"{SETTLED} && review.queue.filter((event) => event.score > 0.5).length === 2")
        best = in_hand(page)
        page.keyboard.press("r")
        second = in_hand(page)
        page.keyboard.press("u")
        assert in_hand(page) == best and sorted([best, second]) == [["1", 10], ["2", 7]]
        for key in "aa":
            page.keyboard.press(key)
        until(page, "!keeper.unsent")
        process.kill()
        expect(page.locator("#cut-off")).to_contain_text("The app has stopped")
    assert labelled(music) == [("1", 2), ("1", 10), ("2", 7)]

    with documented_app(music) as (process, address), opened(browser, address) as page:
        page.click("#motif-list a")
        page.fill("#own-meaning", "<b>The call</b>")
        page.click("#open-share")
        page.click("#sharing-start")
        with page.context.expect_page() as preview:
            page.click("#open-shared")
        expect(preview.value.locator("#totals")).to_contain_text("3 statements")
        process.send_signal(signal.SIGINT)
        assert (process.wait(60), process.stderr.read()) == (0, "")
    assert digests(music).items() >= audio.items()

    shared = (tmp_path / "my-music-shared").rename(tmp_path / "elsewhere")
    shutil.rmtree(music)
    assert str(tmp_path) not in (shared / "index.html").read_text("utf-8")
    with watched(browser, "file:", offline=True, viewport=PHONE, is_mobile=True, has_touch=True) as context:
        (page := context.new_page()).goto((shared / "index.html").as_uri())
        assert_fits(page)
        page.tap("#motifs .title")
        expect(page.locator("#motif-meaning")).to_have_text("<b>The call</b>")
        expect(page.locator("#statements td.Key")).to_have_text(["same", "\N{MINUS SIGN}2", "+3"])
        page.tap("#play-all")
        for number in (1, 2, 3):
            expect(page.locator("#play-all")).to_have_text(f"{number} of 3")
            until(page, "audio.readyState > 2 && !audio.paused")
            assert_fits(page)
            page.evaluate("audio.currentTime = playback.stopAt - 0.05")
        expect(page.locator("#play-all")).to_have_text("Play all in a row")
        assert page.evaluate("state.track.title") == "2 Dusk" and not page.locator("img").count()
