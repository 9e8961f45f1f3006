import numpy as np
import pytest
import torch

from leitmotif import Event, FeatureSettings, LeitmotifError
from leitmotif.features.extract import compute_features
from leitmotif.transforms import acoustics
from leitmotif.transforms.augment import Augmentation, Batch, change_tempo, scramble, shift_pitch
from leitmotif.transforms.probes import Probe, shift_bins, stretch_frames
from support import RATE, tone

SETTINGS = FeatureSettings()
FEATURES = np.random.default_rng(0).random((200, 84), dtype=np.float32)
INSTANCE = Event("a", 30 / SETTINGS.rate, 120 / SETTINGS.rate)
SOUND = np.concatenate([tone(57, 3), tone(70, 1), tone(57, 1)])


def probed(kind, value, seed=0):
    return Probe(kind, value).apply(FEATURES, lambda: SOUND, [INSTANCE], SETTINGS, np.random.default_rng(seed))


def joined(blocks):
    return np.concatenate(list(blocks))


@pytest.mark.parametrize("factor", [0.5, 0.8, 1.75, 2])
def test_stretching_equals_bilinear_resizing(factor):
    size = (round(200 * factor), 84)
    expected = torch.nn.functional.interpolate(torch.from_numpy(FEATURES)[None, None], size, mode="bilinear")[0, 0]
    np.testing.assert_allclose(stretch_frames(FEATURES, factor), expected, atol=1e-4)


def test_pitch_shift_repeats_the_edge_and_is_the_same_in_a_batch():
    assert shift_bins(np.arange(5.0)[None], 2).tolist() == [[0, 0, 0, 1, 2]]
    assert shift_bins(np.arange(5.0)[None], -1).tolist() == [[1, 2, 3, 4, 4]]
    batch = shift_pitch(torch.from_numpy(FEATURES).expand(3, -1, -1), torch.tensor([-6, 0, 5]))
    np.testing.assert_array_equal(batch, [shift_bins(FEATURES, shift) for shift in (-6, 0, 5)])


@pytest.mark.parametrize(
    ("part", "first", "end"), [("start", 30, 60), ("middle", 60, 90), ("end", 90, 120), ("all", 30, 120)]
)
def test_noise_and_shuffling_touch_only_their_part(part, first, end):
    replaced, shuffled = probed("replace", part), probed("shuffle", part)
    assert np.flatnonzero((replaced != FEATURES).any(axis=1)).tolist() == list(range(first, end))
    assert replaced[first:end].mean() == pytest.approx(0.5, abs=0.03)
    moved = np.flatnonzero((shuffled != FEATURES).any(axis=1))
    assert first <= moved.min() and moved.max() < end and len(moved) > 0.8 * (end - first)
    assert sorted(shuffled.tolist()) == sorted(FEATURES.tolist())


@pytest.mark.parametrize(("kind", "value"), [("replace", "all"), ("shuffle", "all"), ("noise", 10), ("reverb", 1)])
def test_random_probes_are_seeded(kind, value):
    np.testing.assert_array_equal(probed(kind, value), probed(kind, value))
    assert not np.array_equal(probed(kind, value), probed(kind, value, seed=1))


@pytest.mark.parametrize(
    ("kind", "value", "shift"),
    [("vocoder", 50, 0), ("vocoder", 160, 0), ("detune", 30, 0), ("detune", -200, -2), ("band", "100-3000", 0)],
)
def test_audio_probes_move_a_note_as_far_as_its_label(kind, value, shift, monkeypatch):
    monkeypatch.setattr(acoustics, "BLOCK", 20_000)
    features, stretch = probed(kind, value), Probe(kind, value).stretch
    sounding = np.flatnonzero(features[:, 70 - 24 + shift] > features[:, 57 - 24 + shift])
    expected = np.array([3, 4, 5]) * stretch * SETTINGS.rate
    np.testing.assert_allclose([sounding[0], sounding[-1], len(features)], expected, atol=3)


def test_noise_has_its_signal_to_noise_ratio():
    noise = joined(acoustics.noisy(SOUND, 12, np.random.default_rng(0))) - SOUND
    assert 10 * np.log10(SOUND.var() / noise.var()) == pytest.approx(12, abs=0.1)


def test_reverb_decays_at_its_rate_across_blocks(monkeypatch):
    monkeypatch.setattr(acoustics, "BLOCK", 5000)
    response = joined(
        acoustics.reverberant(np.eye(1, 2 * RATE, dtype=np.float32)[0], 2.0, RATE, np.random.default_rng(0))
    )
    assert 10 * np.log10(response[100:4000].var() / response[RATE + 100 : RATE + 4000].var()) == pytest.approx(
        30, abs=1
    )


def test_band_limit_removes_what_lies_outside():
    chord = tone(36, 1) + tone(72, 1)
    limited = compute_features(joined(acoustics.band_limited(chord, 300, 800, RATE)), SETTINGS)[20]
    assert limited[72 - 24] == 1 and limited[[36 - 24, 84 - 24]].max() < 0.01


@pytest.mark.parametrize(
    ("kind", "value"), [("pitch", 0.5), ("tempo", 0), ("tempo", "x"), ("shuffle", 1), ("band", "9-3"), ("x", 1)]
)
def test_bad_probes_are_refused(kind, value):
    with pytest.raises(LeitmotifError, match=kind):
        Probe(kind, value)


def ramp_batch(size, frames):
    time = torch.arange(frames, dtype=torch.float32).expand(size, -1)
    return Batch(time[..., None].expand(-1, -1, 84), (time >= 130)[..., None], torch.ones(size, frames, 1, dtype=bool))


def test_tempo_augmentation_moves_labels_with_features():
    changed = change_tempo(ramp_batch(2, 241), torch.tensor([[0.8], [1.2]]).expand(-1, 200))
    torch.testing.assert_close(changed.features[:, :, 0].diff().mean(dim=1), torch.tensor([0.8, 1.2]))
    assert torch.equal(changed.targets[..., 0], changed.features[..., 0].round() >= 130)


def test_augmentation_spans_its_range_with_a_draw_for_each_excerpt():
    torch.manual_seed(0)
    tempo = Augmentation(tempo=0.2)
    steps = tempo(ramp_batch(200, 100 + 2 * tempo.margin(100)), 100, SETTINGS).features[:, :, 0].diff()
    assert (float(steps.min()), float(steps.max())) == pytest.approx((1 / 1.2, 1.2), abs=0.02)
    batch = ramp_batch(200, 4)._replace(features=torch.eye(84)[40].expand(200, 4, -1))
    assert set(Augmentation(pitch=2)(batch, 4, SETTINGS).features.argmax(dim=2).flatten().tolist()) == {
        38,
        39,
        40,
        41,
        42,
    }


def test_scrambling_reorders_only_motif_frames_and_takes_their_labels():
    torch.manual_seed(0)
    batch = ramp_batch(3, 200)
    decoys = scramble(batch, 1.0)
    order = decoys.features[0, :, 0].tolist()
    assert order[:130] == list(range(130)) and order[130:] != sorted(order[130:]) == list(range(130, 200))
    assert not decoys.targets.any() and torch.equal(scramble(batch, 0.0).targets, batch.targets)
