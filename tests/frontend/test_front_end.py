"""The spectrum, the note maps, and their description."""

import numpy as np
import pytest

from leitmotif import LeitmotifError
from leitmotif.core.note_maps import LOWEST, SOUNDING
from leitmotif.core.note_maps import RATE as FRAME_RATE
from leitmotif.features.extract import compute_features, stream_features
from leitmotif.frontend.maps import CHUNK_FRAMES, FrontEnd, front_end
from leitmotif.frontend.spectrum import THIRDS, VIEWS, SpectrumSettings
from leitmotif.transforms.probes import Probe
from support import RATE, tone

SPECTRUM = SpectrumSettings()


@pytest.fixture(scope="module")
def scale():
    return np.concatenate([tone(60 + step % 13, 0.3) for step in range(0, 500, 5)])


def strongest_third(features):
    thirds = features.reshape(len(features), -1, VIEWS)[..., :THIRDS].reshape(len(features), -1).argmax(axis=1)
    return SPECTRUM.lowest_pitch + (thirds - 1) / THIRDS


@pytest.mark.parametrize("detuning", [0, -0.4, 0.35])
@pytest.mark.parametrize("pitch", [57, 69, 88])
def test_a_detuned_tone_lies_in_the_middle_of_its_semitone(pitch, detuning):
    features = compute_features(tone(pitch + detuning, 1), SPECTRUM)
    assert features.shape == (1 + RATE // 1024, SPECTRUM.bins)
    assert set(strongest_third(features[3:-3])) == {pitch}


def test_music_a_quarter_tone_off_keeps_one_name_for_each_note():
    samples = np.concatenate([tone(69 + detuning, 12) for detuning in (0.45, 0.55, 0.45)])
    assert set(np.rint(strongest_third(compute_features(samples, SPECTRUM)[3:-3]))) == {69}


def test_the_spectrum_does_not_depend_on_the_blocks(scale):
    twice = np.tile(scale, 2)
    pieces = np.split(twice, np.sort(np.random.default_rng(0).integers(len(twice), size=30)))
    streamed = np.concatenate(list(stream_features(pieces, SPECTRUM)))
    np.testing.assert_allclose(streamed, compute_features(twice, SPECTRUM), atol=1e-5)


def test_the_pitch_probe_moves_the_spectrum_by_semitones():
    features = compute_features(tone(69, 1), SPECTRUM)
    moved = Probe("pitch", -3).apply(features, None, [], SPECTRUM, None)
    assert set(strongest_third(moved[3:-3])) == {66}


def test_maps_in_chunks_and_threads_equal_one_pass_and_name_the_notes(scale):
    features, front = compute_features(scale, SPECTRUM), front_end()
    assert len(features) > CHUNK_FRAMES
    streamed = np.concatenate(list(front.stream_maps([features], threads=2)))
    np.testing.assert_allclose(streamed, 255 * np.sqrt(front.network.run(features=features[None])[0]), atol=0.6)
    middles = np.rint((0.3 * np.arange(100) + 0.15) * FRAME_RATE).astype(int)
    heard = LOWEST + streamed[middles, SOUNDING].argmax(axis=1)
    assert heard.tolist() == [60 + step % 13 for step in range(0, 500, 5)]


def test_half_the_frame_rate_names_the_same_notes_in_the_same_frames(scale):
    full, half = (np.concatenate(list(front_end().hear([np.tile(scale, 2)], half_rate=own))) for own in (False, True))
    middles = np.rint((0.3 * np.arange(200) + 0.15) * FRAME_RATE).astype(int)
    assert len(full) - len(half) in (0, 1) and len(half) > 2 * CHUNK_FRAMES
    assert np.mean(full[middles, SOUNDING].argmax(axis=1) == half[middles, SOUNDING].argmax(axis=1)) > 0.98


def test_the_bundled_network_is_described_as_a_new_one_would_be():
    assert front_end().spectrum == SPECTRUM and front_end().identity == {
        "method": "notes",
        "network": front_end().network.digest,
    }


@pytest.mark.parametrize(
    ("part", "key", "value", "cause"),
    [
        (None, "kind", "future-9", "'future-9'; upgrade"),
        ("geometry", "pitches", 88, "another shape"),
        ("spectrum", "hop", 512, "another shape"),
        ("spectrum", "long_window", 1, "out of range"),
        ("spectrum", "tuning_frames", "many", "tuning_frames is invalid"),
        ("spectrum", "unheard_of", 1, "not complete"),
    ],
)
def test_a_description_that_cannot_be_run_is_refused(part, key, value, cause):
    record = front_end().record
    (record[part] if part else record)[key] = value
    with pytest.raises(LeitmotifError, match=cause):
        FrontEnd.of(front_end().network, record)
