import shutil
from concurrent.futures import ThreadPoolExecutor

import librosa
import numpy as np
import pytest

from leitmotif import FeatureSettings
from leitmotif.features import extract
from leitmotif.features.cache import FeatureCache
from leitmotif.features.cqt import ConstantQ
from leitmotif.features.device_cqt import DeviceConstantQ
from leitmotif.features.extract import compute_features, stream_features
from leitmotif.features.tuning import estimate_tuning
from leitmotif.io.audio.decoding import read_audio
from support import RATE, tone, write_wav

SETTINGS = FeatureSettings()


@pytest.fixture(scope="module")
def music(corpus):
    return read_audio(corpus / "audio/P1/work1.flac", RATE)[: 12 * RATE]


def by_librosa(samples, tuning, settings=SETTINGS):
    lowest = librosa.midi_to_hz(settings.lowest_pitch)
    cqt = librosa.cqt(
        samples, sr=settings.sample_rate, hop_length=settings.hop, fmin=lowest, n_bins=settings.bins, tuning=tuning
    )
    return librosa.util.normalize(np.abs(cqt), norm=np.inf).T


def by_nnaudio(samples, tuning):
    blocks = stream_features([samples], SETTINGS, lambda *arguments: DeviceConstantQ(*arguments, "cpu"), tuning)
    return np.concatenate(list(blocks))


def assert_three_way_agreement(samples, tuning):
    ours, device, reference = (
        compute_features(samples, SETTINGS, tuning),
        by_nnaudio(samples, tuning),
        by_librosa(samples, tuning),
    )
    for one, other in ((ours, reference), (device, reference), (ours, device)):
        assert np.abs(one - other).mean() < 0.005


@pytest.mark.parametrize("tuning", [0.0, -0.37])
def test_both_transforms_agree_with_librosa_and_each_other(music, tuning):
    assert_three_way_agreement(music, tuning)


def test_agreement_on_a_real_orchestra(real_data):
    samples = read_audio(real_data / "ride/audio/edison1921/B-3.ogg", RATE)[: 30 * RATE]
    tuning = estimate_tuning([samples], RATE)
    assert tuning == pytest.approx(librosa.estimate_tuning(y=samples), abs=0.06)
    assert_three_way_agreement(samples, tuning)


def test_other_settings_agree_with_librosa(music):
    settings = FeatureSettings(sample_rate=16000, hop=256, lowest_pitch=33, octaves=6)
    assert np.abs(compute_features(music, settings, 0.0) - by_librosa(music, 0.0, settings)).mean() < 0.005


def test_features_do_not_depend_on_how_the_stream_is_cut(music, monkeypatch):
    whole = compute_features(music, SETTINGS)
    monkeypatch.setattr(extract, "CHUNK_FRAMES", 37)
    blocks = np.split(music, np.sort(np.random.default_rng(0).integers(len(music), size=90)))
    np.testing.assert_allclose(np.concatenate(list(stream_features(blocks, SETTINGS))), whole, atol=1e-4)


@pytest.mark.parametrize("length", [0, 1, 511, 512, 4000, 1024 * 512 + 10])
def test_frame_count_follows_from_samples_and_silence_stays_zero(length):
    features = compute_features(np.zeros(length, np.float32), SETTINGS)
    assert features.shape == (1 + length // 512, 84)
    assert not features.any()


@pytest.mark.parametrize("offset", [-0.45, -0.2, 0.0, 0.31])
def test_tuning_is_found_and_undone(offset):
    samples = np.concatenate([tone(pitch + offset, 1) for pitch in (57, 64, 72)])
    assert estimate_tuning([samples], RATE) == pytest.approx(offset, abs=0.02)
    frame = compute_features(samples, SETTINGS)[64]
    assert frame.argmax() == 64 - 24
    assert frame[39] == pytest.approx(frame[41], abs=0.12)


def test_long_leading_silence_does_not_use_up_the_tuning_sample(monkeypatch):
    monkeypatch.setattr(extract, "TUNING_SECONDS", 2)
    tunings = []

    def backend(settings, tuning):
        tunings.append(tuning)
        return ConstantQ(settings, tuning)

    list(stream_features([np.zeros(5 * RATE, np.float32), tone(60.3, 3)], SETTINGS, backend))
    assert tunings == [pytest.approx(0.3, abs=0.02)]


class CountingBackend:
    calls = 0

    def __call__(self, settings, tuning):
        self.calls += 1
        return ConstantQ(settings, tuning)


def test_cache_is_keyed_by_content_and_settings(tmp_path):
    backend, audio = CountingBackend(), write_wav(tmp_path / "a.wav", tone(60, 1))

    def get(path, settings=SETTINGS):
        return FeatureCache(settings, tmp_path / "cache", backend).get(path).open()

    features = get(audio)
    assert isinstance(features.base, np.memmap)
    np.testing.assert_allclose(features, compute_features(read_audio(audio, RATE), SETTINGS), atol=1e-3)
    get(shutil.copy(audio, tmp_path / "b.wav"))
    assert backend.calls == 1
    assert get(audio, FeatureSettings(hop=256)).shape == (87, 84)
    assert get(write_wav(audio, tone(70, 1)))[20].argmax() == 70 - 24
    assert backend.calls == 3


@pytest.mark.parametrize("damage", [lambda b: b[:-170], lambda b: b"", lambda b: b[:99] + b"\xff\xff" + b[101:]])
def test_a_damaged_cache_entry_is_rebuilt(tmp_path, damage):
    audio = write_wav(tmp_path / "a.wav", tone(60, 1))
    entry = FeatureCache(SETTINGS, tmp_path).get(audio).path
    whole = entry.read_bytes()
    entry.write_bytes(damage(whole))
    assert FeatureCache(SETTINGS, tmp_path).get(audio).path.read_bytes() == whole


def test_users_of_one_cache_build_an_entry_once(tmp_path):
    backend, audio = CountingBackend(), write_wav(tmp_path / "a.wav", tone(60, 5))
    with ThreadPoolExecutor(4) as pool:
        entries = set(pool.map(lambda _: FeatureCache(SETTINGS, tmp_path, backend).get(audio), range(4)))
    assert (len(entries), backend.calls) == (1, 1)
