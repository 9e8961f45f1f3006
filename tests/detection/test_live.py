import json
import subprocess

import numpy as np
import pytest
import soxr

import leitmotif
from leitmotif.cli import listen
from leitmotif.io.audio.decoding import read_audio
from support import RATE, command, write_wav


@pytest.fixture(params=["lstm", "bundled"])
def model(request, run):
    return leitmotif.load(run if request.param == "lstm" else None)


@pytest.fixture(scope="module")
def music(corpus):
    return read_audio(corpus / "audio/P3/work1.flac", RATE, 20)


def spans(events):
    return sorted((event.label, round(event.start, 3), round(event.end, 3)) for event in events)


@pytest.mark.parametrize("rate", [RATE, 48000])
def test_a_stream_equals_the_offline_result_within_its_delay(model, music, rate, tmp_path):
    samples = soxr.resample(music, RATE, rate) if rate != RATE else music
    offline = model.detect(write_wav(tmp_path / "x.wav", samples, rate, subtype="FLOAT"), tuning=12)
    stream, heard, changes = model.stream(rate, tuning=12), 0, []
    for block in np.split(samples, np.sort(np.random.default_rng(0).integers(len(samples), size=400))):
        for change in stream.push(block):
            assert heard / rate - change.time <= stream.delay
            changes.append(change)
        heard += len(block)
    assert changes and stream.delay < 7
    changes += stream.close()
    live = sorted(
        (change.event for change in changes if change.event), key=lambda event: (event.start, event.end, event.label)
    )
    assert spans(live) == spans(offline)
    np.testing.assert_allclose([event.score for event in live], [event.score for event in offline], atol=1e-3)
    assert sorted(change.time for change in changes if change.kind == "start") == [event.start for event in offline]
    with pytest.raises(leitmotif.LeitmotifError, match="closed"):
        stream.push(samples)


def ended(lines):
    return sorted((row["motif"], row["start"], row["time"]) for row in map(json.loads, lines) if row["kind"] == "end")


def test_listen_reads_raw_stereo_from_standard_input(run, music, tmp_path):
    pcm = (music * 32767).astype("<i2")
    words = command("listen", "--model", run, "--json", "--rate", RATE, "--channels", 2)
    printed = subprocess.run(words, input=pcm.repeat(2).tobytes() + b"\0", capture_output=True, check=True).stdout
    assert (
        ended(printed.splitlines())
        == spans(leitmotif.load(run).detect(write_wav(tmp_path / "x.wav", pcm), tuning=0))
        != []
    )


def test_listen_goes_through_a_file_at_its_own_speed(cli, run, music, tmp_path, monkeypatch):
    now = [0.0]
    monkeypatch.setattr(listen.time, "monotonic", lambda: now[0])
    monkeypatch.setattr(listen.time, "sleep", lambda seconds: now.__setitem__(0, now[0] + seconds))
    audio = write_wav(tmp_path / "x.wav", music)
    assert ended(cli("listen", audio, "--model", run, "--json").out.splitlines()) == spans(
        leitmotif.load(run).detect(audio)
    )
    assert now[0] == pytest.approx(20)
    assert " start " in cli("listen", audio, "--model", run, "--fast").out and now[0] == pytest.approx(20)
