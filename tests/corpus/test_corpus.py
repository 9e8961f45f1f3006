import json
import shutil

import numpy as np
import pytest

from leitmotif import FeatureSettings, LeitmotifError
from leitmotif.corpus.generated.build import Recipe
from leitmotif.corpus.generated.motifs import MOTIFS
from leitmotif.corpus.layout import read_corpus
from leitmotif.corpus.splits import choose_split, labels_in
from leitmotif.features.extract import compute_features
from support import tone, write_wav


@pytest.fixture
def copy(corpus, tmp_path):
    return shutil.copytree(corpus, tmp_path / "copy")


def flat_folder(folder, labels):
    for number, (name, text) in enumerate(labels.items()):
        write_wav(folder / f"{name}.wav", tone(60 + number, 12))
        if text is not None:
            (folder / f"{name}.txt").write_text(text)
    return folder


def names(passages):
    return [passage.recording.name for passage in passages]


def test_generated_corpus_passes_its_check(cli, corpus):
    result = cli("corpus", "check", corpus)
    assert result.code == 0
    assert "6 recording(s): 0 error(s)" in result.out


def test_instances_follow_from_occurrences_and_measures(corpus, copy):
    shutil.rmtree(copy / "instances")
    for given, derived in zip(read_corpus(corpus).recordings, read_corpus(copy).recordings, strict=True):
        one, other = (sorted((e.label, e.start, e.end) for e in r.instances) for r in (given, derived))
        assert [label for label, *_ in one] == [label for label, *_ in other] != []
        np.testing.assert_allclose([times for _, *times in one], [times for _, *times in other], atol=0.003)


def test_generator_is_seeded_and_performances_differ():
    recipe = Recipe(sections=2)
    (first, grid), (again, _), (other, other_grid) = (recipe.recording(0, number) for number in (0, 0, 1))
    np.testing.assert_array_equal(first, again)
    assert len(first) != len(other)
    assert np.ptp(np.diff(grid.seconds) / np.diff(other_grid.seconds)) > 0.1
    assert Recipe(seed=1, sections=2).score(0).occurrences != recipe.score(0).occurrences


def test_generated_motifs_return_transposed_varied_and_overlapping():
    scores = [Recipe().score(work) for work in range(Recipe().works)]
    for label in MOTIFS:
        shapes, keys = set(), set()
        for score in scores:
            melody = score.voices["melody"]
            for event in (event for event in score.occurrences if event.label == label):
                pitches = melody.pitches[(melody.starts > event.start - 0.01) & (melody.starts < event.end - 0.01)]
                shapes.add(tuple(np.diff(pitches)))
                keys.add(pitches[0] % 12)
        assert len(shapes) > 3 and len(keys) > 3
    pairs = [(a, b) for score in scores for a, b in zip(score.occurrences, score.occurrences[1:], strict=False)]
    assert any(a.start < b.end and b.start < a.end for a, b in pairs)


def test_generated_audio_sounds_the_score_at_the_measure_times():
    recipe = Recipe(sections=2)
    (samples, grid), melody = recipe.recording(0, 0), recipe.score(0).voices["melody"]
    settings = FeatureSettings()
    frames = (grid.to_seconds((melody.starts + melody.ends) / 2) * settings.rate).astype(int)
    features, bins = compute_features(samples, settings), melody.pitches.astype(int) - 24
    assert features[frames, bins].mean() > 2 * features[frames, bins + 2].mean()


def test_generating_never_replaces_other_files(cli, tmp_path):
    (tmp_path / "mine.txt").write_text("x")
    cli("corpus", "generate", "--out", tmp_path).refuses("already exists")


def test_splits_from_the_file_and_made_ones(corpus):
    opened = read_corpus(corpus)
    assert names(choose_split(opened).part("test")) == ["P3/work1", "P3/work2"]
    unseen = choose_split(opened, "unseen")
    train, test = unseen.part("train")[0], unseen.part("test")[0]
    assert train.span(99) == (0, train.recording.grid.to_seconds(9))
    assert test.span()[0] == test.recording.grid.to_seconds(9)
    with pytest.raises(LeitmotifError, match="needs three works"):
        choose_split(opened, "work")
    with pytest.raises(LeitmotifError, match="did you mean 'unseen'"):
        choose_split(opened, "unsen")


def test_without_a_splits_file_a_split_is_made_and_printed(cli, copy):
    (copy / "splits.yaml").unlink()
    result = cli("corpus", "check", copy)
    assert "Split 'performance' (made" in result.out and "test  P3/work1, P3/work2" in result.out
    halves = choose_split(read_corpus(copy), "unseen")
    assert [halves.part(part)[0].measures for part in ("train", "test")] == [(0, 9), (9, np.inf)]


def test_a_flat_folder_is_split_by_file_if_training_keeps_every_motif(tmp_path):
    split = choose_split(read_corpus(flat_folder(tmp_path, {f"take{n}": "1\t2\tRing\n" for n in range(4)})))
    assert [names(part) for part in split.parts.values()] == [["take0", "take1"], ["take2"], ["take3"]]


def test_a_flat_folder_is_otherwise_cut_between_instances(tmp_path):
    labels = {name: "".join(f"{at}\t{at + 1}\t{name}\n" for at in (1, 4, 7, 10)) for name in "abc"}
    split = choose_split(read_corpus(flat_folder(tmp_path, labels)))
    assert [part[0].span(12) for part in split.parts.values()] == [(0, 6), (6, 9), (9, 12)]
    assert all(labels_in(part) == ("a", "b", "c") for part in split.parts.values())


@pytest.mark.parametrize(
    ("splits", "message"),
    [
        ("s: {train: {performances: [P1, P2]}, test: {performances: [P2]}}", "P2/work1 is in both train and test"),
        (
            "s: {train: {performances: P1, measures: {work1: [1, 9]}},"
            " test: {performances: P2, measures: {work1: [7, ~]}}}",
            "measures 7 to 9 of work1 are in both",
        ),
        ("s: {train: {performances: [P9]}}", "unknown performance 'P9'"),
        ("s: {train: {performance: [P1]}}", "did you mean 'performances'"),
        ("s: {train: {measures: {work1: [9, 2]}}}", "first < end"),
        ("s: {train: {works: [work1]}, train: {}}", "'train' is given twice"),
        ("s: [", "not valid YAML"),
        ("s: " + "[" * 5000, "nested deeper"),
        ("version: 2", "upgrade leitmotif"),
    ],
    ids=lambda value: value[:20],
)
def test_bad_splits_are_named(cli, copy, splits, message):
    (copy / "splits.yaml").write_text(splits)
    result = cli("corpus", "check", copy)
    assert result.code == 1 and message in result.err


def test_one_recording_under_two_names_is_a_leak(cli, copy):
    shutil.copy(copy / "audio/P1/work1.flac", copy / "audio/P3/work1.flac")
    assert "P1/work1 = P3/work1 is in both train and test" in cli("corpus", "check", copy).err


def test_check_lists_every_fault_at_once(cli, tmp_path):
    labels = {"a": "1\t2\tring\n", "b": "1\t2\tRing \n11\t20\tRing\n", "c": None, "d": "2\t1\tRing\n", "e": ""}
    flat_folder(tmp_path, labels)
    (tmp_path / "e.wav").write_bytes(b"nothing")
    result = cli("corpus", "check", tmp_path)
    assert result.code == 1
    for phrase in (
        "differ only in case",
        "b.txt: 'Ring' at 11 to 20 s lies past",
        "c.txt",
        "d.txt, line 1",
        "e.wav: not a",
    ):
        assert phrase in result.err


def test_stats_count_and_measure(cli, tmp_path):
    flat_folder(tmp_path, {"a": "1\t2\tRing\n3\t6\tRing\n", "b": "1\t2\tHorn\n"})
    stats = json.loads(cli("corpus", "stats", tmp_path, "--json").out)
    assert stats["instances"] == 3
    assert stats["motifs"]["Ring"]["seconds"] == {"mean": 2, "std": 1}
    assert "2.00 ± 1.00" in cli("corpus", "stats", tmp_path).out


def test_ring_stats_reproduce_table_1(cli, real_data):
    stats = json.loads(cli("corpus", "stats", real_data / "ring", "--json").out)
    assert (stats["occurrences"], stats["instances"], len(stats["motifs"])) == (3569, 57104, 20)
    tested = json.loads(cli("corpus", "stats", real_data / "ring", "--json", "--performances", "P-Ba,P-Ka,P-Ha").out)
    table = {
        "Ring": (297, 1.50, 0.66, 3.77, 2.46),
        "Mime": (243, 0.83, 0.25, 0.84, 0.20),
        "Schicksal": (94, 2.02, 0.47, 8.11, 2.64),
    }
    for label, row in table.items():
        motif = tested["motifs"][label]
        assert (motif["occurrences"], *motif["measures"].values(), *motif["seconds"].values()) == pytest.approx(
            row, abs=0.006
        )
