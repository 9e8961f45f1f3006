"""The default model: a network on note maps, and the judge with labelled examples."""

import json
import shutil

import numpy as np
import onnx
import pytest
import torch

import leitmotif
from leitmotif import Event
from leitmotif.core.note_maps import RATE as FRAME_RATE
from leitmotif.corpus.layout import read_corpus
from leitmotif.corpus.recordings import Passage
from leitmotif.corpus.splits import choose_split, joined_passages
from leitmotif.detection.fused.cooccurrence import cooccurrence, penalties
from leitmotif.detection.fused.fusion import fuse_scores
from leitmotif.detection.fused.settings import FusionSettings
from leitmotif.evaluation.axis import Reference, Resolution
from leitmotif.evaluation.metrics import cell_counts, event_counts
from leitmotif.frontend.cache import MapCache
from leitmotif.frontend.description import METADATA_KEY
from leitmotif.frontend.maps import MAPS_FILE, QUICK_MAPS_FILE, FrontEnd, front_end
from leitmotif.io.labels.annotations import read_events
from leitmotif.io.labels.writers import format_csv
from leitmotif.io.resources import bundled
from leitmotif.models.registry import build_network
from leitmotif.search.clip import clip_pattern
from leitmotif.search.consensus import common_maps
from leitmotif.search.hypotheses import Hypotheses
from leitmotif.search.query import TYPED_NAME
from leitmotif.training.checkpoint import KeepLatest, read_checkpoint
from leitmotif.training.excerpts import Source
from leitmotif.transforms.augment import Augmentation
from leitmotif.transforms.note_maps import sequenced
from support import FORMATS, OTHER, RATE, THEME, at, played, tone, write_wav

pytestmark = pytest.mark.slow

SMALL = ["model.channels=8", "model.width=24", "excerpts.seconds=6", "optim.batch_size=8", "trainer.precision=32-true"]
STATED = [("Theme", 3), ("Theme", 7), ("Other", 17)]
FAINT = 0.25
"""The threshold with which the stored model's events were written."""


def found(events):
    return [(event.label, round(event.start)) for event in events]


def new_take(path):
    """Another player, key, tempo and accompaniment; and the theme twice running."""
    return played(path, [at(3, THEME, 3), at(7, THEME, 3), at(17, OTHER, -2, 1.15)], "flute", others=0.3, seed=9)


@pytest.fixture(scope="module")
def takes(tmp_path_factory):
    """Three labels for each motif."""
    folder = tmp_path_factory.mktemp("takes")
    for seed in range(3):
        played(folder / f"{seed}.wav", [at(4 + seed, THEME), at(18, OTHER)], others=0.3, seed=seed)
        (folder / f"{seed}.csv").write_text(format_csv([Event("Theme", 4 + seed, 8 + seed), Event("Other", 18, 21)]))
    return folder


@pytest.fixture(scope="module")
def learned(takes, tmp_path_factory):
    return leitmotif.train(takes, tmp_path_factory.mktemp("run"), [*SMALL, "split=all", "trainer.max_steps=450"])


def test_three_labels_find_each_statement_of_another_player(cli, learned, tmp_path):
    take, model = new_take(tmp_path / "new.wav"), leitmotif.load(learned)
    assert isinstance(model, leitmotif.Model) and found(model.detect(take)) == STATED
    words = [take, "--model", learned]
    assert cli("detect", *words, "--out", tmp_path, "--format", "npz", "--report").code == 0
    assert found(read_events(tmp_path / "new.csv")) == STATED
    lines = map(json.loads, cli("listen", *words, "--fast", "--json").out.splitlines())
    assert [(line["motif"], round(line["start"])) for line in lines if line["kind"] == "end"] == STATED
    assert isinstance(model.stream(RATE), leitmotif.Stream)
    for samples in (np.zeros(3 * RATE), np.zeros(1)):
        assert model.detect(write_wav(tmp_path / "silence.wav", samples)) == []


def test_every_label_is_an_example_in_the_end_and_export_needs_no_data(cli, learned, tmp_path):
    examples = json.loads(read_checkpoint(learned.with_name("checkpoint.ckpt"))["leitmotif"]["examples"])
    assert {label: len(own) for label, own in examples["patterns"].items()} == {"Theme": 1 + 3, "Other": 1 + 3}
    shutil.copy(learned.with_name("checkpoint.ckpt"), tmp_path)
    assert cli("export", tmp_path / "checkpoint.ckpt", "--out", tmp_path / "again.onnx").code == 0
    assert (tmp_path / "again.onnx").read_bytes() == learned.read_bytes()


@pytest.mark.parametrize("epochs", [1, 2, 3], ids=["held out", "between", "everything"])
def test_a_run_that_is_cut_in_either_stage_ends_like_an_unbroken_one(takes, tmp_path, monkeypatch, epochs):
    settings = [*SMALL, "excerpts.max_per_epoch=16", "trainer.max_steps=10"]
    leitmotif.train(takes, tmp_path / "whole", settings)
    save, left = KeepLatest.on_train_epoch_end, iter(range(epochs - 1, -1, -1))
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr(KeepLatest, "on_train_epoch_end", lambda *arguments: (save(*arguments), 1 / next(left)))
        leitmotif.train(takes, tmp_path / "cut", settings)
    leitmotif.train(takes, tmp_path / "cut", settings)
    whole, cut = (read_checkpoint(tmp_path / name / "checkpoint.ckpt")["leitmotif"] for name in ("whole", "cut"))
    torch.testing.assert_close(cut["best"], whole["best"])
    assert cut["thresholds"] == whole["thresholds"]


def test_labels_too_few_to_hold_any_out_are_all_learned(cli, takes, tmp_path):
    data = shutil.copytree(takes, tmp_path / "data", ignore=shutil.ignore_patterns("[12].*"))
    words = ["train", "--data", data, "--out", tmp_path / "run", *SMALL, "trainer.max_steps=2"]
    assert "too few labels" in cli(*words).err and "Carrying on" in cli(*words).err
    assert leitmotif.load(tmp_path / "run").thresholds == {"Other": 0.5, "Theme": 0.5}
    cli(*words, "model=invariant", "--overwrite").refuses("no recordings in its val part")


def test_fine_tuning_keeps_both_outputs_of_a_known_motif(learned, takes, tmp_path):
    data = shutil.copytree(takes, tmp_path / "data")
    for path in data.glob("*.csv"):
        path.write_text(path.read_text().replace("Other", "Zeal"))
    tuned = leitmotif.train(data, tmp_path / "run", ["optim.lr=1e-9", "trainer.max_steps=2"], init=learned)
    old, new = (
        read_checkpoint(p.with_name("checkpoint.ckpt"))["leitmotif"]["best"]["weights"] for p in (learned, tuned)
    )
    torch.testing.assert_close(new["head.weight"][[0, 2]], old["head.weight"][[1, 3]])


@pytest.mark.parametrize("word", ["model.filters=2", "features=cqt", "features.hop=1024"])
def test_settings_of_the_former_default_still_select_it(takes, tmp_path, word):
    model = leitmotif.train(takes, tmp_path, [*SMALL, word, "trainer.max_steps=1"])
    assert leitmotif.load(model).card.origin["config"]["model"]["name"] == "invariant"


def test_a_run_of_the_former_default_carries_on_with_its_command(cli, takes, tmp_path):
    words = ["train", "--data", takes, "--out", tmp_path, *SMALL]
    assert cli(*words, "model=invariant", "trainer.max_steps=1").code == 0
    assert "Carrying on" in cli(*words, "trainer.max_steps=2").err
    cli(*words, "model=judged", "features.hop=1024", "--overwrite").refuses("`features` does not apply")


@pytest.mark.parametrize("version", [2, 3])
def test_a_stored_model_gives_the_events_that_it_gave(cli, tmp_path, version):
    take, stored = new_take(tmp_path / "new.wav"), FORMATS / f"model-v{version}"
    assert cli("export", stored / "checkpoint.ckpt", "--out", tmp_path / "again.onnx").code == 0
    expected = read_events(stored / "new.csv")
    for path in (stored / "model.onnx", tmp_path / "again.onnx"):
        events = leitmotif.load(path).detect(take, threshold=FAINT)
        assert found(events) == found(expected) == STATED
        np.testing.assert_allclose([e.score for e in events], [e.score for e in expected], atol=0.03)


@pytest.mark.xfail(
    reason="its changed statement is within 0.03 of the threshold, and processors differ by as much", strict=False
)
def test_the_stored_model_of_version_2_lists_each_statement_at_its_own_thresholds(tmp_path):
    assert found(leitmotif.load(FORMATS / "model-v2/model.onnx").detect(new_take(tmp_path / "new.wav"))) == STATED


def test_a_second_front_end_is_one_class(takes, tmp_path, monkeypatch):
    class Softer(FrontEnd):
        kind = "softer-1"

        def probabilities(self, features):
            return 0.81 * super().probabilities(features)

    networks, take = shutil.copytree(bundled("checkpoints"), tmp_path / "networks"), takes / "0.wav"
    plain = MapCache(front_end(), 1).get(take).open()
    for name in (MAPS_FILE, QUICK_MAPS_FILE):
        graph = onnx.load(networks / name)
        onnx.helper.set_model_props(graph, {METADATA_KEY: json.dumps({**front_end().record, "kind": Softer.kind})})
        onnx.save(graph, networks / name)
    with monkeypatch.context() as patch:
        patch.setenv("LEITMOTIF_NETWORKS", str(networks))
        np.testing.assert_allclose(MapCache(front_end(), 1).get(take).open(), 0.9 * plain, atol=1)
        assert found(leitmotif.find(THEME, take)) == [(TYPED_NAME, 4)]
        path = leitmotif.train(takes, tmp_path / "run", [*SMALL, "trainer.max_steps=2"])
    assert type(leitmotif.load(path).bundle.front_end) is Softer and type(front_end()) is FrontEnd


def test_moving_the_maps_within_the_lowest_register_changes_nothing():
    torch.manual_seed(0)
    model, maps = build_network({"name": "judged"}, MapCache.BINS, 2).eval(), torch.zeros(1, 81, 3, 72)
    maps[..., :4] = 255 * torch.rand(81, 3, 4)
    with torch.no_grad():
        same, higher, mirrored = (model(own.flatten(2)) for own in (maps, maps.roll(5, 3), maps.flip(3)))
    assert same.shape == (1, 81, 5) and (mirrored - same).abs().max() > 1e-3
    torch.testing.assert_close(higher, same, atol=1e-4, rtol=0)


def test_with_no_example_a_run_is_cut_where_statements_start():
    activity, starts = np.zeros((2, 200), np.float32)
    activity[40:160], starts[[41, 100]] = 0.9, 0.8
    fused = fuse_scores(activity, starts, None, 5, 11, FusionSettings())
    np.testing.assert_allclose(np.column_stack([fused.starts, fused.ends]) * FRAME_RATE, [[40, 100], [100, 160]])


def test_a_doubtful_statement_falls_only_among_the_motifs_of_another_piece():
    shares = cooccurrence(list("abxy"), [{"a", "b"}, {"x", "y"}])

    def penalty_of_a(**sure):
        found = [
            np.array([[100.0, 102, 0]] * (label == "a") + [[t, t + 2, 5] for t in sure.get(label, ())])
            for label in "abxy"
        ]
        return penalties([Hypotheses.of_spans(*rows.reshape(-1, 3).T) for rows in found], shares, FusionSettings())[0][
            0
        ]

    assert penalty_of_a(x=[50], y=[150]) == 4
    assert penalty_of_a() == penalty_of_a(x=[500], y=[600]) == penalty_of_a(x=[50], y=[60], a=[80], b=[70]) == 0


def test_statements_in_other_keys_and_tempos_share_their_line_and_not_its_louder_company():
    rng, line, clips = np.random.default_rng(0), np.array([30, 35, 39, 37, 32, 34, 39, 28]), []
    for shift, frames in ((0, 8), (5, 11), (-7, 7)):
        clip = np.zeros((8 * frames, 3, 72), np.uint8)
        for pitches, level in ((line + shift, 180), (rng.integers(45, 70, 8), 200)):
            clip[range(8 * frames), :, pitches.repeat(frames)] = level, 0, level
        clips.append(clip)
    assert np.diff(clip_pattern(clips[0]).pitches).tolist() != np.diff(line).tolist()
    assert np.diff(clip_pattern(common_maps(clips)).pitches).tolist() == np.diff(line).tolist()


def test_a_sequence_keeps_the_outline_and_the_scale():
    torch.manual_seed(0)
    maps, scale = torch.zeros(200, 8, 3, 72), torch.tensor([30, 32, 34, 35, 37, 39, 41, 42])
    maps[:, range(8), :, scale] = 1
    torch.testing.assert_close(sequenced(maps, 0), maps)
    steps = sequenced(maps, 1)[:, :, 0].argmax(2).diff()
    assert (steps.sum(1) == 12).all() and set(steps.unique().tolist()) == {1, 2, 3}
    assert len(steps.unique(dim=0)) == 14
    shares = [Augmentation(sequence=0.6).for_labels(count).sequence for count in (5, 14, 40, 57_000)]
    assert shares == pytest.approx([0, 0.3, 0.6, 0.2])


def test_eight_bits_hear_what_32_do(tmp_path):
    take = new_take(tmp_path / "new.wav")
    exact, quick = (MapCache(front_end(name), 1).get(take).open().astype(int) for name in (MAPS_FILE, QUICK_MAPS_FILE))
    assert np.abs(exact - quick).mean() < 1.5 and np.corrcoef(exact.ravel(), quick.ravel())[0, 1] > 0.995


def test_a_time_cap_that_ends_a_run_is_named(cli, takes, tmp_path):
    words = ["train", "--data", takes, *SMALL, "--out"]
    assert "stopped training early, at step" in cli(*words, tmp_path / "a", "trainer.max_minutes=0.005").err
    assert "early" not in cli(*words, tmp_path / "b", "trainer.max_minutes=9", "trainer.max_steps=2").err


def test_the_parts_of_a_split_in_time_join_again(corpus):
    split = choose_split(read_corpus(corpus), "time")
    joined = joined_passages([*split.part("train"), *split.part("val")])
    assert [p.seconds for p in joined] == [(0, p.seconds[0]) for p in split.part("test")]


@pytest.fixture
def doubtful(tmp_path):
    write_wav(tmp_path / "take.wav", tone(60, 30))
    (tmp_path / "take.txt").write_text("1\t3\tSword\n5\t7\tSword?\n10\t12\t?\n14\t15\tWhy?\n")
    (tmp_path / "unsure").mkdir()
    (tmp_path / "unsure/take.csv").write_text("Motif;StartSec;EndSec\nWhy?;20;22\n")
    return read_corpus(tmp_path)


def test_unsure_stretches_are_taught_neither_way(doubtful):
    assert doubtful.labels == ("Sword", "Why?")
    source = Source.of(Passage(doubtful.recordings[0]), doubtful.labels, MapCache(front_end(), 1))
    batch, frames = source.excerpt(0, 640, 2), [round(seconds * FRAME_RATE) for seconds in (2, 6, 11, 21, 25)]
    assert batch.known[frames].int().tolist() == [[1, 1], [0, 1], [0, 0], [1, 0], [1, 1]]
    assert batch.targets[frames].sum() == 1


def test_unsure_stretches_are_scored_neither_way(doubtful):
    reference = Reference.of(Passage(doubtful.recordings[0]), 30, doubtful.labels, Resolution())
    for start, counts in ((5, 0), (10, 0), (20, 1)):
        events = [Event("Sword", start, start + 2)]
        assert event_counts(reference, events)[1].sum() == counts
        assert bool(cell_counts(reference.active, reference.estimate(events))[1].sum()) == counts
