"""Recorders' and cameras' files give the track and the times that a player gives."""

import struct
import zlib
from fractions import Fraction

import av
import numpy as np
import pytest
import soundfile

from fuzzing import survivors
from leitmotif import LeitmotifError
from leitmotif.features.cache import FrameCache
from leitmotif.io.audio.decoding import read_audio
from leitmotif.io.audio.playable import browsers_play
from leitmotif.io.files import file_digest, value_digest, write_bytes
from support import RATE, encode, tone, write_wav

FILM_RATE = 48000


def beep_at(second, length=6.0, rate=FILM_RATE):
    samples = 0.02 * tone(48, length, rate)
    samples[round(second * rate) : round(second * rate) + rate // 2] = tone(72, 0.5, rate)
    return samples


def beep_in(path):
    return np.argmax(np.abs(read_audio(path, RATE)) > 0.2) / RATE


def film(path, tracks, codec="aac", video="mpeg4", default=0, origin=0, seconds=6):
    """Each track is a list of (start in seconds, samples)."""
    with av.open(str(path), "w") as container:
        picture = container.add_stream(video, rate=25, width=64, height=64) if video else None
        streams = [container.add_stream(codec, rate=FILM_RATE, layout="mono", bit_rate=128_000) for _ in tracks]
        packets = []
        for stream in streams:
            stream.disposition = av.stream.Disposition.default * (stream is streams[default])
        container.start_encoding()
        for stream, pieces in zip(streams, tracks, strict=True):
            sound = np.concatenate([samples for _, samples in pieces])
            frame = av.AudioFrame.from_ndarray(sound[None], format="flt", layout="mono")
            frame.sample_rate, frame.pts, frame.time_base = FILM_RATE, 0, Fraction(1, FILM_RATE)
            own = [*stream.encode(frame), *stream.encode(None)] if codec != "pcm_s16le" else raw(stream, sound)
            ends = np.cumsum([len(samples) for _, samples in pieces]) / FILM_RATE
            for packet in own:
                piece = min(np.searchsorted(ends, float(packet.pts * packet.time_base), "right"), len(pieces) - 1)
                shift = origin + pieces[piece][0] - (ends[piece - 1] if piece else 0)
                packet.pts = packet.dts = packet.pts + round(shift / packet.time_base)
            packets += own
        for number in range(25 * seconds if picture else 0):
            frame = av.VideoFrame.from_ndarray(np.zeros((64, 64, 3), np.uint8), format="rgb24")
            frame.pts, frame.time_base = 25 * origin + number, Fraction(1, 25)
            packets += picture.encode(frame)
        container.mux(sorted([*packets, *(picture.encode(None) if picture else ())], key=lambda p: p.dts * p.time_base))
    return path


def raw(stream, sound):
    packets = []
    for first in range(0, len(sound), 1920):
        frame = av.AudioFrame.from_ndarray(sound[None, first : first + 1920], format="flt", layout="mono")
        frame.sample_rate, frame.pts, frame.time_base = FILM_RATE, first, Fraction(1, FILM_RATE)
        packets += stream.encode(frame)
    return packets


@pytest.mark.parametrize(
    ("name", "codec", "video"),
    [
        ("x.ts", "mp2", "mpeg2video"),
        ("x.m2ts", "ac3", "mpeg2video"),
        ("x.mpg", "mp2", "mpeg2video"),
        ("x.mxf", "pcm_s16le", "mpeg2video"),
        ("x.avi", "libmp3lame", "mpeg4"),
        ("x.flv", "aac", "flv"),
        ("x.wmv", "wmav2", "wmv2"),
        ("x.3gp", "aac", "mpeg4"),
        ("x.ac3", "ac3", None),
    ],
)
def test_broadcast_and_phone_containers(tmp_path, name, codec, video, caplog):
    assert beep_in(film(tmp_path / name, [[(0, beep_at(4))]], codec, video)) == pytest.approx(4, abs=0.06)
    assert not caplog.text


@pytest.mark.parametrize("name", ["x.mkv", "x.mp4", "x.ts"])
@pytest.mark.parametrize(("late", "origin"), [(1.5, 0), (0.1, 0), (1.5, 100)])
def test_sound_that_starts_after_the_picture(tmp_path, name, late, origin):
    path = film(tmp_path / name, [[(late, beep_at(2, 4))]], origin=origin)
    assert beep_in(path) == pytest.approx(late + 2, abs=0.04)
    assert not browsers_play(path)


@pytest.mark.parametrize(("name", "video"), [("x.mkv", "mpeg4"), ("x.mp4", "mpeg4"), ("x.m4a", None), ("x.ts", None)])
def test_a_dropout_is_silence(tmp_path, name, video, caplog):
    path = film(tmp_path / name, [[(0, 0.02 * tone(48, 1, FILM_RATE)), (3, beep_at(1, 3))]], video=video)
    assert beep_in(path) == pytest.approx(4, abs=0.04)
    assert "1 gap(s), the first at 1.0" in caplog.text and "truncated" not in caplog.text
    assert not browsers_play(path)


def test_a_long_dropout_under_a_running_picture_is_silence(tmp_path):
    pieces = [(0, 0.02 * tone(48, 1, FILM_RATE)), (14, beep_at(1, 2))]
    assert beep_in(film(tmp_path / "x.ts", [pieces], seconds=16)) == pytest.approx(15, abs=0.04)


@pytest.mark.parametrize("origins", [(0, 0), (0, 500)], ids=["back", "forward"])
def test_joined_broadcasts_play_straight_on(tmp_path, origins, caplog):
    sounds = 0.02 * tone(48, 6, FILM_RATE), beep_at(1)
    parts = (film(tmp_path / "part.ts", [[(0, s)]], "mp2", origin=o) for s, o in zip(sounds, origins, strict=True))
    (tmp_path / "x.ts").write_bytes(b"".join(part.read_bytes() for part in parts))
    assert beep_in(tmp_path / "x.ts") == pytest.approx(7, abs=0.1)
    assert "its clock jumps at" in caplog.text


@pytest.mark.parametrize("name", ["x.mkv", "x.mp4"])
def test_the_default_track_is_heard_and_named(tmp_path, name, caplog):
    path = film(tmp_path / name, [[(0, beep_at(second))] for second in (1, 2, 3)], default=1)
    assert beep_in(path) == pytest.approx(2, abs=0.04)
    assert "of its 3 audio tracks, number 2 is heard" in caplog.text
    assert not browsers_play(path)


@pytest.mark.parametrize("cut", [0, 500])
def test_a_chained_ogg_changes_its_rate_channels_and_codec(tmp_path, cut):
    first = write_wav(tmp_path / "1.ogg", np.tile(0.02 * tone(48, 2, 44100)[:, None], 2), 44100).read_bytes()
    second = write_wav(tmp_path / "2.ogg", 0.02 * tone(48, 1, 8000), 8000).read_bytes()
    third = encode(tmp_path / "3.opus", beep_at(1, 3), FILM_RATE, "libopus").read_bytes()
    (path := tmp_path / "x.ogg").write_bytes(first + second + third + first[: len(first) - cut])
    assert beep_in(path) == pytest.approx(4, abs=0.03)
    assert not browsers_play(path)


@pytest.mark.parametrize("stated", [0, 40_000])
@pytest.mark.parametrize("options", [{}, {"subtype": "PCM_24", "format": "WAVEX"}, {"format": "RF64"}])
def test_a_wav_header_that_stops_short(tmp_path, stated, options, caplog):
    path = write_wav(tmp_path / "x.wav", beep_at(4, rate=RATE), **options)
    content, whole = bytearray(path.read_bytes()), read_audio(path, RATE)
    struct.pack_into(
        "<I", content, content.index(b"ds64") + 16 if b"ds64" in content else content.index(b"data") + 4, stated
    )
    path.write_bytes(content)
    np.testing.assert_allclose(read_audio(path, RATE), whole, atol=1e-6)
    assert "never finished" in caplog.text and not browsers_play(path)


def test_an_aiff_header_that_stops_short(tmp_path):
    path = write_wav(tmp_path / "x.aiff", beep_at(4, rate=RATE))
    content = bytearray(path.read_bytes())
    for place, value in ((4, 46), (content.index(b"COMM") + 10, 0), (content.index(b"SSND") + 4, 8)):
        struct.pack_into(">I", content, place, value)
    path.write_bytes(content)
    assert beep_in(path) == pytest.approx(4, abs=0.01)


@pytest.mark.parametrize("tail", [b"LIST" + struct.pack("<I", 9000), b"ID3\3\0\0\0\0"])
def test_what_follows_a_finished_wav_is_no_sound(tmp_path, tail, caplog):
    path = write_wav(tmp_path / "x.wav", tone(60, 1))
    path.write_bytes(path.read_bytes() + tail + b"x" * 9000)
    assert len(read_audio(path, RATE)) == RATE and not caplog.text


@pytest.mark.parametrize(
    ("name", "codec", "plays"),
    [
        ("x.m4a", "aac", True),
        ("x.m4a", "alac", False),
        ("x.wav", "pcm_s24le", True),
        ("x.wav", "pcm_f64le", False),
        ("x.wav", "adpcm_ms", False),
        ("x.mp4", "ac3", False),
        ("x.mp3", "libmp3lame", True),
        ("x.mp2", "mp2", False),
        ("x.opus", "libopus", True),
        ("x.flac", "flac", True),
    ],
)
def test_the_codec_decides_whether_a_page_links_to_the_audio(tmp_path, name, codec, plays):
    assert browsers_play(encode(tmp_path / name, tone(60, 1, FILM_RATE), FILM_RATE, codec)) == plays


def test_a_timestamp_days_away_is_refused_at_once(tmp_path):
    path = film(tmp_path / "x.mkv", [[(0, tone(60, 1, FILM_RATE)), (3e5, tone(60, 1, FILM_RATE))]], video=None)
    with pytest.raises(LeitmotifError, match="limit of 48 hours"):
        read_audio(path, RATE)


@pytest.mark.parametrize(("name", "codec"), [("x.opus", "libopus"), ("x.mkv", "mp2"), ("x.m4a", "aac")])
def test_damaged_containers(tmp_path, name, codec):
    content = encode(tmp_path / name, tone(60, 0.02, FILM_RATE), FILM_RATE, codec).read_bytes()
    results = survivors(
        tmp_path / name, content * 2, lambda path: (browsers_play(path), read_audio(path, RATE, 5)), 150
    )
    assert all(np.isfinite(samples).all() for _, samples in results)


@pytest.mark.parametrize(("name", "reused"), [("x.wav", True), ("x.ogg", True), ("x.mkv", False), ("short.wav", False)])
def test_the_first_releases_cache_is_used_unless_its_times_may_be_wrong(tmp_path, name, reused):
    path = tmp_path / name
    if name == "x.mkv":
        film(path, [[(1.0, beep_at(2))]])
    else:
        content = bytearray(write_wav(path, beep_at(4, rate=RATE)).read_bytes())
        if name == "short.wav":
            struct.pack_into("<I", content, content.index(b"data") + 4, 40_000)
        path.write_bytes(content)
    cache = FrameCache(tmp_path, "settings", (1, "u1"), lambda audio: [np.ones(3)])
    former = tmp_path / "features" / f"{value_digest([1, file_digest(path), 'settings'])[:32]}.f16"
    write_bytes(former, b"\7" + zlib.crc32(b"\7").to_bytes(4, "little"))
    assert cache.get(path).open().ravel().tolist() == ([7] if reused else [1, 1, 1])


def test_an_unfinished_w64_is_read_to_its_end(tmp_path, caplog):
    soundfile.write(path := tmp_path / "x.w64", beep_at(4), FILM_RATE)
    assert (beep_in(path), caplog.text) == (pytest.approx(4, abs=0.02), "")
    content = bytearray(path.read_bytes())
    struct.pack_into("<Q", content, content.index(b"data") + 16, 24 + 2 * FILM_RATE)
    path.write_bytes(content)
    assert beep_in(path) == pytest.approx(4, abs=0.02)
    assert "never finished" in caplog.text


def test_a_hole_in_an_ogg_is_named(tmp_path, caplog):
    soundfile.write(path := tmp_path / "x.ogg", np.random.default_rng(0).normal(0, 0.1, 12 * RATE), RATE)
    content = bytearray(path.read_bytes())
    content[len(content) // 3 : len(content) // 2] = bytes(len(content) // 2 - len(content) // 3)
    path.write_bytes(content)
    assert len(read_audio(path, RATE)) < 11 * RATE
    assert "of its audio are missing" in caplog.text


def test_silence_in_a_law_is_silence(tmp_path):
    soundfile.write(path := tmp_path / "x.wav", np.zeros(RATE), RATE, subtype="ALAW")
    assert soundfile.read(path)[0].all()
    assert not read_audio(path, RATE).any()
