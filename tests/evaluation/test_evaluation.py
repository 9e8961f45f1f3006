import json
import shutil
import subprocess
import sys
from itertools import pairwise

import numpy as np
import pytest

import leitmotif
from leitmotif import Activity, Event
from leitmotif.core.activity import median_filtered, median_frames, to_events
from leitmotif.core.arrays import runs
from leitmotif.core.measures import MeasureGrid
from leitmotif.corpus.recordings import Passage, Recording
from leitmotif.evaluation.axis import Reference, Resolution
from leitmotif.evaluation.metrics import cell_counts, event_counts, summarise
from leitmotif.evaluation.thresholds import GRID, best_thresholds, grid_counts

STEADY = MeasureGrid(np.array([1.0, 21.0]), np.array([1.0, 11.0]))
RATE = 22050 / 512


def reference_of(occurrences, grid=STEADY, tolerance=1, labels="ab", **limits):
    recording = Recording("p", "w", None, tuple(grid.instances(occurrences)), tuple(occurrences), grid)
    return Reference.of(Passage(recording, **limits), grid.seconds[-1], labels, Resolution(16, tolerance))


def random_case(seed):
    rng = np.random.default_rng(seed)
    grid = MeasureGrid(np.cumsum(rng.uniform(0.2, 3, 12)), np.arange(1.0, 13))
    occurrences = [Event(str(rng.choice(["a", "b"])), at, at + rng.uniform(0.1, 1.5)) for at in rng.uniform(1, 11, 5)]
    scores = rng.random((int(grid.seconds[-1] * RATE) // 8 - 2, 2)).repeat(8, axis=0)
    scores = (scores * rng.uniform(0.6, 1, scores.shape)).astype(np.float32)
    return grid, occurrences, Activity(scores, ("a", "b"), RATE)


def naive_cells(events, edges, tolerance):
    covered = [
        [any(e.label == label and e.start + 0.002 < end and e.end - 0.002 > start for e in events) for label in "ab"]
        for start, end in pairwise(edges)
    ]
    before, after = tolerance // 2, (tolerance - 1) // 2
    return np.array([np.any(covered[max(0, i - before) : i + after + 1], axis=0) for i in range(len(covered))])


@pytest.mark.parametrize("tolerance", [1, 5, 16])
@pytest.mark.parametrize("seed", range(5))
def test_cells_equal_a_naive_reading_of_the_paper(seed, tolerance):
    grid, occurrences, activity = random_case(seed)
    reference, events = reference_of(occurrences, grid, tolerance), to_events(activity, [0.5, 0.6], 0.5)
    positions = np.arange(16, 12 * 16 + 1) / 16
    np.testing.assert_array_equal(reference.active, naive_cells(occurrences, positions, tolerance))
    np.testing.assert_array_equal(
        reference.estimate(events), naive_cells(events, grid.to_seconds(positions), tolerance)
    )


@pytest.mark.parametrize("seed", range(5))
def test_voting_equals_thresholding_the_median(seed):
    activity = random_case(seed)[2]
    padded = np.pad(activity.scores, ((10, 10), (0, 0)))
    median = np.array([np.median(padded[i : i + 21], axis=0) for i in range(len(activity.scores))])
    assert median_frames(0.5, RATE) == 21
    np.testing.assert_array_equal(median_filtered(activity, 0.5).scores, median)
    found = [list(event.frames(RATE)) for event in to_events(activity, [0.4, 1], 0.5)]
    assert found == runs(median[:, 0] >= 0.4).tolist() != []


@pytest.mark.parametrize("seed", range(5))
def test_grid_search_counts_equal_scoring_the_events(seed):
    grid, occurrences, activity = random_case(seed)
    reference = reference_of(occurrences, grid, 16)
    counts = grid_counts(median_filtered(activity, 0.5), reference)
    for index in range(0, len(GRID), 7):
        found = reference.estimate(to_events(activity, [GRID[index]] * 2, 0.5))
        np.testing.assert_array_equal(counts[:, :, index], cell_counts(reference.active, found))


def test_each_motif_gets_its_own_threshold_and_a_silent_one_the_shared():
    scores = np.tile(np.float32([0.1, 0.6, 0.3]), (round(21 * RATE), 1))
    scores[round(3 * RATE) : round(5 * RATE), 0], scores[round(9 * RATE) : round(17 * RATE), 1] = 0.3, 0.9
    reference = reference_of([Event("a", 2, 3), Event("b", 5, 9)], labels="abc")
    counts = grid_counts(Activity(scores, ("a", "b", "c"), RATE), reference)
    assert best_thresholds([counts]) == pytest.approx([0.21, 0.76, 0.76], abs=0.011)


def test_an_end_at_x_999_means_up_to_the_next_bar_line():
    np.testing.assert_array_equal(reference_of([Event("a", 2, 2.999)]).active, reference_of([Event("a", 2, 3)]).active)
    assert reference_of([Event("a", 2, 2.999)]).active.sum() == 16


def test_a_pickup_and_a_partial_last_measure_are_scored():
    reference = reference_of([Event("a", 0.75, 1)], MeasureGrid(np.array([0.5, 1, 6]), np.array([0.75, 1, 3.5])))
    assert (reference.positions[0], reference.positions[-1], reference.active[:, 0].sum()) == (0.75, 3.5, 4)


def test_a_range_of_measures_limits_what_is_scored():
    reference = reference_of([Event("a", 2, 3), Event("a", 6, 7)], measures=(5, np.inf))
    assert (len(reference.active), reference.active.sum(), reference.instances) == (96, 16, (Event("a", 11, 13),))


def test_a_motif_with_no_positives_leaves_the_class_mean_but_not_the_matrix_mean():
    scores = summarise(np.array([[8, 0, 0, 0], [2, 5, 0, 0], [2, 0, 0, 3]]), "abcd")
    assert [motif["f"] for motif in scores["motifs"].values()] == [0.8, None, None, 0]
    assert scores["class_mean"]["f"] == 0.4
    assert scores["matrix_mean"]["f"] == 16 / 28


def test_events_match_by_overlap_and_repeats_count_once():
    reference = reference_of([Event("a", 2, 2.999), Event("a", 3, 4), Event("a", 6, 7), Event("a", 9, 10)])
    found = [Event("a", 2.8, 6.5), Event("a", 11, 11.5), Event("a", 12, 12.9), Event("b", 17, 19), Event("a", 30, 31)]
    assert event_counts(reference, found).T.tolist() == [[1, 2, 2], [0, 1, 0]]


def test_evaluate_prints_a_table_json_and_pictures(cli, run, corpus, tmp_path):
    result = json.loads(cli("evaluate", run, "--data", corpus, "--json", "--pictures", tmp_path).out)
    assert (result["split"], result["axis"], list(result["recordings"])) == (
        "performance",
        "measures",
        ["P3/work1", "P3/work2"],
    )
    table = cli("evaluate", run / "model.onnx", "--data", corpus).out
    assert f"{result['matrix_mean']['f']:.3f}" in table.splitlines()[-1]
    assert (tmp_path / "P3/work1.png").read_bytes().startswith(b"\x89PNG")


def test_without_measures_a_grid_of_seconds_is_used_and_named(cli, run, corpus, tmp_path):
    copy = shutil.copytree(corpus, tmp_path / "copy", ignore=shutil.ignore_patterns("measures", "occurrences"))
    assert "a grid of seconds" in cli("evaluate", run, "--data", copy).out


def test_evaluate_agrees_with_the_independent_scorer(cli, real_data, run, corpus, tmp_path):
    assert cli("detect", corpus / "audio", "--model", run, "--out", tmp_path).code == 0
    scorer = [sys.executable, real_data.parent / "tools/score.py", corpus, tmp_path]
    for split in ("performance", "unseen"):
        printed = subprocess.run([*scorer, "--split", split], capture_output=True, text=True, check=True).stdout
        ours = leitmotif.evaluate(run, corpus, [f"split={split}"])["matrix_mean"]["f"]
        assert 0 < ours == pytest.approx(float(printed.split()[-1]), abs=0.01)
