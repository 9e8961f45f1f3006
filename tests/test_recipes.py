"""The recipes of the bundled networks, in small."""

from itertools import islice

import numpy as np
import pytest
import quote_judge
import theme_encoder
import torch
import weigher
from sklearn.linear_model import LogisticRegression

from leitmotif.core.events import Event
from leitmotif.core.note_maps import LEADING, LOWEST, ONSET, PITCHES, RATE, SOUNDING
from leitmotif.frontend.description import METADATA_KEY
from leitmotif.frontend.maps import FrontEnd
from leitmotif.frontend.spectrum import VIEWS
from leitmotif.models.likeness import Likeness
from leitmotif.models.note_maps import NoteMaps
from leitmotif.models.theme_judge import ThemeJudge
from leitmotif.rendering.rows import LEADS, as_rows
from leitmotif.runtime.networks import OnnxNetwork
from leitmotif.search import claims
from leitmotif.search.cues import place_cues
from leitmotif.search.encoders import QUERY_FILE
from leitmotif.search.judging import Judge, bundled_judge
from leitmotif.search.patches import LINE_CUES, NOTE_CUES, WHOLE_CUES
from leitmotif.search.quotes import QuoteSearch
from leitmotif.search.steps import Steps
from leitmotif.search.weighing import regressed
from leitmotif.transfer.encoder import CHANNELS
from leitmotif.transfer.rolls import PLANES, folded, piano_roll
from support import line_of

import likeness
import note_maps
import theme_judge
from material import cases, quotes, real, scenes, themes
from material.takes import FEATURES, Take

pytestmark = pytest.mark.slow

TUNE = np.array([60, 64, 62, 67, 65, 64, 69, 60])


def table(*lines):
    rows = [(*row, part, 0) for part, n in enumerate(lines) for row in zip(n.starts, n.ends, n.pitches, strict=True)]
    return np.array(sorted(rows), float)


def test_statements_are_sure_unsure_or_absent():
    minor, half = TUNE - (TUNE == 64), np.concatenate([TUNE[:6], [80, 41]])
    lines = [line_of(TUNE + 3, 1, 0.4), line_of(minor, 10, 0.6), line_of(half, 20), line_of(TUNE[::-1], 30)]
    found = themes.statements(line_of(TUNE), table(*lines))
    np.testing.assert_allclose(sorted(found.sure.tolist()), [[1, 4.2, 63], [10, 14.8, 60]], atol=0.1)
    assert set(np.rint(found.unsure[:, 0])) == {1, 10, 20}


def test_repeated_chords_do_not_state_an_arpeggio():
    chords = [line_of([pitch] * 12) for pitch in (48, 60, 64, 67, 72, 79)]
    assert not len(themes.statements(line_of([60, 64, 67, 72, 67, 64]), table(*chords)).sure)


def test_targets_mark_sound_onset_and_lead():
    notes = np.array([[10 / RATE, 20 / RATE, 60, 0, LEADS], [0, 1, 48, 1, 0], [0, 1, 120, 2, 0]])
    targets = note_maps.targets(Take(np.zeros((30, FEATURES.bins)), notes))
    own, lower = targets[:, :, 60 - LOWEST], targets[:, :, 48 - LOWEST]
    assert np.flatnonzero(own[:, LEADING]).tolist() == list(range(10, 20))
    assert own[:, ONSET].argmax() == 10 and lower[:, SOUNDING].any() and not lower[:, LEADING].any()


def test_aligned_notes_move_to_the_onsets_that_are_heard():
    frames, onsets = 10 + 10 * np.arange(len(TUNE)), np.zeros((100, PITCHES))
    onsets[frames + 2, TUNE - LOWEST] = 1
    take = Take(None, table(line_of(TUNE, 10 / RATE, 10 / RATE)))
    np.testing.assert_allclose(real.realigned(take, onsets).notes[:, 0] * RATE, frames + 2)


def test_only_recordings_that_are_free_for_it_are_learned_from(tmp_path):
    (tmp_path / "credits.csv").write_text("File;MayTrainBundledModel\na.ogg;yes\nb.ogg;no\n")
    assert real.free_recordings(tmp_path) == [tmp_path / "a.ogg"]


def test_the_front_end_exports_for_any_length_and_sees_no_further_than_its_context(tmp_path):
    torch.manual_seed(0)
    front = NoteMaps(FEATURES.bins // VIEWS, VIEWS, 5, PITCHES, note_maps.OUTPUTS)
    (tmp_path / "front.onnx").write_bytes(note_maps.exported(front))
    features = torch.rand(1, 50, FEATURES.bins, requires_grad=True)
    opened = FrontEnd.of(OnnxNetwork(tmp_path / "front.onnx"))
    assert METADATA_KEY in opened.network.metadata
    expected = note_maps.Exported(front)(features)
    np.testing.assert_allclose(opened.probabilities(features.detach().numpy()[0]), expected.detach()[0], atol=1e-5)
    expected[0, 0].sum().backward()
    assert 8 < features.grad[0].any(1).sum() <= opened.description.context


@pytest.mark.parametrize("count", [3, 40])
def test_the_judge_learns_and_exports_for_any_number_of_notes(tmp_path, count):
    torch.manual_seed(0)

    def group(notes):
        whole = torch.randn(64, WHOLE_CUES)
        cues = [torch.rand(64, notes, theme_judge.PATCHES.octaves, LINE_CUES), torch.rand(64, notes, NOTE_CUES), whole]
        return [*cues, (whole[:, 0] > 0).float(), torch.ones(64)]

    judge, (*cues, truth, _) = ThemeJudge(LINE_CUES, NOTE_CUES, WHOLE_CUES, width=8), (examples := group(count))
    theme_judge.fit(judge, [examples], 200)
    theme_judge.save(theme_judge.exported(judge, group(7)), tmp_path / "judge.onnx")
    logits = OnnxNetwork(tmp_path / "judge.onnx").run(
        **{n: c.numpy() for n, c in zip(theme_judge.INPUTS, cues, strict=True)}
    )
    assert Judge.of(OnnxNetwork(tmp_path / "judge.onnx")).settings == theme_judge.SETTINGS == bundled_judge().settings
    np.testing.assert_allclose(logits, judge(*cues).detach(), atol=1e-4)
    assert np.mean((logits > 0) == truth.numpy()) > 0.85


def test_the_likeness_network_learns_and_exports():
    rng = np.random.default_rng(0)
    torch.manual_seed(0)
    tunes = [line_of(rng.integers(50, 80, 40), seconds=0.3) for _ in range(8)]
    examples = [likeness.Example(folded(piano_roll(tune)), as_rows(tune)[:, :3]) for tune in tunes]
    network, tensors = Likeness(PLANES, CHANNELS), likeness.batch({"ring": examples}, rng)
    optimiser, losses = torch.optim.Adam(network.parameters(), 0.002), []
    for _ in range(6):
        optimiser.zero_grad()
        (loss := likeness.losses(network, tensors).mean()).backward()
        optimiser.step()
        losses.append(loss.item())
    assert losses[-1] < 0.9 * losses[0]
    exported = OnnxNetwork(likeness.exported(network)).outputs(
        heard=tensors[0][:1].numpy(), written=tensors[1][:1].numpy()
    )
    for ours, theirs in zip(exported, network(tensors[0][:1], tensors[1][:1]), strict=True):
        np.testing.assert_allclose(ours, theirs.detach(), atol=1e-4)


def drawn_scene(piece, rng, labels=()):
    """Its maps are its notes."""
    notes = table(line_of(60 + rng.integers(-4, 5, 75).cumsum() % 24, seconds=0.4))
    notes[:, 4], maps = LEADS, np.zeros((round(30 * RATE), 3, PITCHES), np.uint8)
    for start, end, pitch, *_ in notes:
        maps[round(start * RATE) : round(end * RATE), [SOUNDING, LEADING], int(pitch) - LOWEST] = 255
        maps[round(start * RATE), ONSET, int(pitch) - LOWEST] = 255
    return scenes.Scene("piano" if labels else "pop", piece, False, maps, notes, np.array([[0, 0], [99, 99]]), labels)


def test_the_encoders_learn_and_export(tmp_path):
    rng = np.random.default_rng(0)
    torch.manual_seed(0)
    source = quotes.Quotes([drawn_scene(str(n), rng) for n in range(30)], ())
    batch, network = quotes.Batch.drawn(source, {"pop": 1}, 5, rng), theme_encoder.Towers()
    optimiser, losses = torch.optim.Adam(network.parameters(), 0.001), []
    for _ in range(26):
        optimiser.zero_grad()
        (loss := theme_encoder.loss_of(theme_encoder.logits_of(network, batch), batch)).backward()
        optimiser.step()
        losses.append(loss.item())
    assert max(losses[-4:]) < 0.7 * losses[0]
    theme_encoder.save(network, tmp_path)
    cues = Steps.of(batch.quotes[0][1].pattern).cues
    exported = OnnxNetwork(tmp_path / QUERY_FILE).outputs(cues=cues, owners=np.zeros(len(cues), np.int64))
    for ours, theirs in zip(exported, network.query(torch.from_numpy(cues), torch.zeros(len(cues))), strict=True):
        np.testing.assert_allclose(ours, theirs.detach(), atol=1e-3)


def test_the_labels_of_other_motifs_are_never_learned_from():
    rng = np.random.default_rng(0)
    labels = [Event(name, start, start + 3) for name, start in (("Horn", 1), ("Ritt", 8), ("Ritt", 19), ("Horn", 25))]
    source = quotes.Quotes([drawn_scene("A", rng, labels)], ["Horn"])
    assert {quote.label for _ in range(10) for quote in source.labelled(True, 3, rng)[1]} == {"Horn"}


@pytest.fixture(scope="module")
def hearings():
    rng = np.random.default_rng(0)
    drawn = [drawn_scene(str(n), rng) for n in range(30)]
    return list(islice(cases.lone(drawn, QuoteSearch().index_maps, rng, {"pop": 1}, 3), 2))


def test_the_free_passs_judge_learns_and_exports(hearings, tmp_path):
    examples, judge = list(quote_judge.gathered(QuoteSearch(), hearings)), quote_judge.new_judge()
    quote_judge.fit(judge, {"lone": examples}, 12)
    quote_judge.save(judge, tmp_path / "judge.onnx")
    exported, logits = OnnxNetwork(tmp_path / "judge.onnx"), []
    for own in examples:
        inputs = own.levels, own.cues.astype(np.float32), own.query.astype(np.float32)
        logits.append(exported.run(**dict(zip(quote_judge.INPUTS, inputs, strict=True))))
    np.testing.assert_allclose(logits[-1], judge(*map(torch.from_numpy, inputs))[0].detach(), atol=1e-3)
    varied = np.concatenate(logits)[:, claims.VARIED]
    right = np.concatenate([own.verdicts for own in examples]) == quote_judge.RIGHT
    assert np.median(varied[right]) > np.quantile(varied[~right], 0.8)


def test_the_weigher_learns_from_the_search_and_is_read_back(hearings, tmp_path, monkeypatch):
    groups = list(weigher.grouped(QuoteSearch(), "developed", hearings))
    weigher.save(fitted := weigher.fit(groups), tmp_path)
    monkeypatch.setenv("LEITMOTIF_NETWORKS", str(tmp_path))
    assert QuoteSearch().weigher == fitted
    placed = np.concatenate([regressed(fitted.place, place_cues(g.claims, g.patterns)) for g in groups])
    truth = np.concatenate([group.truth for group in groups])
    assert np.median(placed[truth > 0.9]) > 0 > np.median(placed[truth == 0])


def test_the_weighers_regression_is_scikit_learns_within_its_signs():
    rng = np.random.default_rng(0)
    inputs, weights = np.column_stack([rng.normal(size=(400, 2)), np.ones(400)]), rng.random(400) / 100
    truth = 1.0 * (inputs @ [1, -1, 0.5] + rng.logistic(size=400) > 0)
    theirs = LogisticRegression(C=1 / weigher.RIDGE, tol=1e-9).fit(inputs[:, :2], truth, weights)
    free, bound = (weigher.logistic(inputs, truth, weights, 0, ["clip", name]) for name in ("plain", "alike"))
    np.testing.assert_allclose(free, [*theirs.coef_[0], *theirs.intercept_], atol=1e-3)
    assert free[1] < -0.5 and bound[1] == 0 and bound[0] > 0.5
