import numpy as np
import pytest
import soxr
from scipy.signal import correlate

from leitmotif import LeitmotifError
from leitmotif.io.audio.decoding import read_audio
from support import RATE, encode, tone, write_wav

SIGNAL = np.concatenate([tone(pitch, 0.5) for pitch in (60, 67, 63, 72, 58, 65, 70, 61)])


def at_rate(rate):
    return soxr.resample(SIGNAL, RATE, rate)


def assert_same_signal(path, slack=64):
    samples = read_audio(path, RATE)
    assert abs(len(samples) - len(SIGNAL)) < 1200
    similarity = correlate(samples, SIGNAL) / np.linalg.norm(samples) / np.linalg.norm(SIGNAL)
    assert similarity.max() > 0.97
    assert abs(similarity.argmax() - (len(SIGNAL) - 1)) <= slack


@pytest.mark.parametrize(
    ("name", "rate", "options"),
    [
        ("u8.wav", 8000, {"subtype": "PCM_U8"}),
        ("24.WAV", 48000, {"subtype": "PCM_24"}),
        ("32.wav", 192000, {"subtype": "PCM_32"}),
        ("float.wav", 22050, {"subtype": "FLOAT"}),
        ("rf64.wav", 44100, {"format": "RF64"}),
        ("x.aiff", 44100, {}),
        ("x.flac", 96000, {}),
        ("x.ogg", 44100, {}),
        ("vbr.mp3", 44100, {"bitrate_mode": "VARIABLE", "compression_level": 0.3}),
        ("really-flac.mp3", 44100, {"format": "FLAC"}),
        ("really-mp3.wav", 44100, {"format": "MP3"}),
    ],
)
def test_formats_written_by_libsndfile(tmp_path, name, rate, options, caplog):
    assert_same_signal(write_wav(tmp_path / name, at_rate(rate), rate, **options))
    assert not caplog.text


@pytest.mark.parametrize(
    ("name", "codec", "video"),
    [("x.m4a", "aac", False), ("x.opus", "libopus", False), ("x.mp4", "aac", True), ("x.mkv", "libopus", True)],
)
def test_formats_written_by_ffmpeg(tmp_path, name, codec, video, caplog):
    assert_same_signal(encode(tmp_path / name, at_rate(48000), 48000, codec, with_video=video))
    assert not caplog.text


def test_mp3_without_a_length_header_is_read_whole(tmp_path, caplog):
    path = encode(tmp_path / "x.mp3", at_rate(44100), 44100, "libmp3lame", {"write_xing": "0"})
    assert_same_signal(path, slack=600)  # only the header tells the encoder's delay
    assert not caplog.text


def test_mp3_whose_header_understates_its_length_is_read_whole(tmp_path):
    path = write_wav(tmp_path / "x.mp3", at_rate(44100), 44100, bitrate_mode="VARIABLE", compression_level=0.3)
    content = bytearray(path.read_bytes())
    count = content.index(b"Xing") + 8
    content[count : count + 4] = (20).to_bytes(4, "big")
    path.write_bytes(content)
    assert len(read_audio(path, RATE)) > 0.98 * len(SIGNAL)


@pytest.mark.parametrize("name", ["x.wav", "x.aiff", "x.flac", "x.mp3", "x.ogg", "x.caf", "x.w64"])
def test_truncated_file_gives_what_decodes_and_says_where_it_ends(tmp_path, name, caplog):
    path = write_wav(tmp_path / name, np.tile(SIGNAL, 4))
    assert len(read_audio(path, RATE)) and not caplog.text
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 2 // 3])
    seconds = len(read_audio(path, RATE)) / RATE
    assert 6 < seconds < 12
    assert f"{name}: the audio ends at {seconds:.2f} s" in caplog.text


@pytest.mark.parametrize("name", ["x.wav", "x.flac"])
def test_opposite_phase_is_named_and_survives(tmp_path, name, caplog):
    assert_same_signal(write_wav(tmp_path / name, np.column_stack([SIGNAL, -SIGNAL])))
    assert "opposite phase" in caplog.text


@pytest.mark.parametrize(("name", "channels"), [("x.wav", 6), ("x.flac", 6), ("x.flac", 8), ("x.ogg", 8)])
def test_music_in_one_of_many_channels(tmp_path, name, channels):
    samples = np.zeros((len(SIGNAL), channels))
    samples[:, 3] = SIGNAL
    assert_same_signal(write_wav(tmp_path / name, samples))


def test_nan_samples_are_named(tmp_path, caplog):
    samples = SIGNAL.copy()
    samples[RATE] = np.nan
    assert np.isfinite(read_audio(write_wav(tmp_path / "x.wav", samples, subtype="FLOAT"), RATE)).all()
    assert "NaN or infinite samples, first at 1.00 s" in caplog.text


@pytest.mark.parametrize(
    ("content", "cause"),
    [(b"", "empty"), (b"%PDF-1.4 " * 99, "not a readable"), (b"RIFF\0\0", "not a readable"), (None, "No such file")],
)
def test_unreadable_files_are_named(tmp_path, content, cause):
    if content is not None:
        (tmp_path / "x.wav").write_bytes(content)
    with pytest.raises(LeitmotifError, match=f"x.wav: .*{cause}"):
        read_audio(tmp_path / "x.wav", RATE)


def test_a_playlist_does_not_open_the_files_it_names(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_wav(tmp_path / "other.wav", SIGNAL)
    (tmp_path / "list.wav").write_text("ffconcat version 1.0\nfile other.wav\n")
    with pytest.raises(LeitmotifError, match="not a readable"):
        read_audio(tmp_path / "list.wav", RATE)
