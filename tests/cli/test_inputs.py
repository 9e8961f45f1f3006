"""The audio that users bring, through whole commands."""

import unicodedata

import numpy as np
import pytest
import soxr

import leitmotif
from leitmotif.corpus.generated.build import Recipe
from leitmotif.features.extract import stream_features
from leitmotif.io.audio.decoding import read_audio
from leitmotif.io.labels.annotations import read_events
from support import AWKWARD, RATE, encode, tone, write_wav

FRAME = 512 / RATE


@pytest.fixture(scope="module")
def music():
    return Recipe().recording(0, 0)[0][: 25 * RATE]


@pytest.fixture(scope="module")
def model():
    return leitmotif.load()


def assert_within_a_frame(found, expected):
    one, other = (sorted(events, key=lambda event: (event.label, event.start)) for events in (found, expected))
    assert [event.label for event in one] == [event.label for event in other] != []
    np.testing.assert_allclose(
        [(e.start, e.end) for e in one], [(e.start, e.end) for e in other], atol=1.01 * FRAME, rtol=0
    )


@pytest.mark.parametrize(
    ("name", "rate", "codec"),
    [
        ("x.wav", 192_000, None),
        ("x.flac", 16_000, None),
        ("x.aiff", 44100, None),
        ("x.mp3", 44100, "libmp3lame"),
        ("x.m4a", 44100, "aac"),
        ("x.opus", 48000, "libopus"),
        ("x.mkv", 48000, "aac"),
    ],
)
def test_event_times_are_the_same_in_any_format(model, music, tmp_path, name, rate, codec, monkeypatch):
    monkeypatch.setenv("PATH", "")
    samples, path = soxr.resample(music, RATE, rate), tmp_path / name
    found = model.detect(encode(path, samples, rate, codec) if codec else write_wav(path, samples, rate))
    assert_within_a_frame(found, model.detect(write_wav(tmp_path / "plain.wav", music)))


def test_cover_art_is_passed_over(music, tmp_path):
    plain = write_wav(tmp_path / "plain.mp3", music)
    picture = b"\0image/png\0\x03\0\x89PNG\r\n\x1a\n" + bytes(90)
    frame = b"APIC" + len(picture).to_bytes(4, "big") + b"\0\0" + picture
    (tmp_path / "art.mp3").write_bytes(b"ID3\x03\0\0" + len(frame).to_bytes(4, "big") + frame + plain.read_bytes())
    np.testing.assert_array_equal(read_audio(tmp_path / "art.mp3", RATE), read_audio(plain, RATE))


def test_a_motif_four_hours_in_and_across_a_chunk_edge_has_the_same_onset(model, music):
    def events(lead_frames):
        lead = np.broadcast_to(np.float32(0), lead_frames * 512)
        blocks = (lead[first : first + (1 << 20)] for first in range(0, len(lead), 1 << 20))
        features = np.concatenate(
            [b.astype(np.float16) for b in stream_features([*blocks, music], model.feature_settings)]
        )
        shift = lead_frames * FRAME
        return [
            leitmotif.Event(e.label, e.start - shift, e.end - shift) for e in model.events(model.activity(features))
        ]

    early = events(216)
    chunk = model._network.stage().size
    middle = round((early[0].start + early[0].end) / 2 / FRAME / 4) * 4
    assert_within_a_frame(events(round(4 * 3600 / FRAME / chunk) * chunk - middle), early)


@pytest.fixture(params=["detect", "transfer", "find"])
def batch(request, cli, run, corpus):
    reference = ["--reference", corpus / "audio/P1/work1.flac", "--labels", corpus / "instances/P1/work1.csv"]
    words = {
        "detect": ["detect", "--model", run],
        "transfer": ["transfer", *reference],
        "find": ["find", "C4 E4 G4 C5"],
    }
    return lambda *more: cli(*words[request.param], *more)


def test_a_messy_folder_with_an_awkward_name(batch, corpus, tmp_path):
    folder = tmp_path / unicodedata.normalize("NFD", AWKWARD)
    music = read_audio(corpus / "audio/P2/work1.flac", RATE, 12)
    write_wav(folder / "x.WAV", np.column_stack([music, -music]))
    cut = write_wav(folder / "x.mp3", music)
    cut.write_bytes(cut.read_bytes()[:-20_000])
    write_wav(folder / "a/x.wav", np.where(np.arange(len(music)) == 9, np.nan, music), subtype="FLOAT")
    write_wav(folder / "silent.wav", np.zeros(1024 * 512 + 10))
    for name in ("empty.wav", "score.pdf", "._x.wav"):
        (folder / name).touch()
    result = batch(folder, "--out", folder / AWKWARD, "--report")
    result.refuses("empty.wav")
    pages = sorted(path.relative_to(folder / AWKWARD).as_posix() for path in folder.rglob("*.html"))
    assert pages == ["a/x.html", "index.html", "silent.html", "x.WAV.html", "x.mp3.html"]
    assert read_events(folder / AWKWARD / "silent.csv") == []


@pytest.mark.parametrize("length", [0, 1, 4000])
def test_tiny_files_give_no_events(batch, tmp_path, length):
    result = batch(write_wav(tmp_path / "x.wav", tone(60, 1)[:length]), "--out", tmp_path)
    assert "longer than this recording" in result.err if result.code else read_events(tmp_path / "x.csv") == []


def test_limits_are_refused_by_name(cli, run, tmp_path):
    words = ["--model", run, "--out", tmp_path]
    cli("detect", write_wav(tmp_path / "wide.wav", np.zeros((9, 65))), *words).refuses("65 channels", "limit is 64")
    cli("detect", write_wav(tmp_path / "long.wav", np.zeros(180_000), 1), *words).refuses("limit of 48 hours")
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(65 << 20)
    cli("corpus", "convert", tmp_path / "huge.csv", "--out", tmp_path / "x.txt").refuses("limit of 64 MB")
    write_wav(tmp_path / "many/a.wav", tone(60, 3))
    (tmp_path / "many/a.txt").write_text("".join(f"1\t2\t{number}\n" for number in range(1001)))
    assert "the limit is 1000" in cli("corpus", "check", tmp_path / "many").err
