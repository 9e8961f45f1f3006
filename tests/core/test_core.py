import ast
import os
import subprocess
import sys
from collections import Counter

import numpy as np
import pytest

import leitmotif
from leitmotif.core.arrays import overlapping_chunks, runs
from leitmotif.core.events import Event, merged
from leitmotif.core.measures import MeasureGrid
from support import ROOT


@pytest.mark.parametrize("seed", range(40))
def test_chunks_tile_any_stream_with_full_context(seed):
    rng = np.random.default_rng(seed)
    length, size, context = rng.integers(0, 200), rng.integers(1, 40), rng.integers(0, 50)
    stream = np.arange(length)
    position = 0
    for chunk, first, end in overlapping_chunks(
        np.split(stream, np.sort(rng.integers(0, length + 1, 6))), size, context
    ):
        assert position % size == 0
        assert first == min(position, context)
        assert chunk.tolist() == stream[position - first : position + end - first + context].tolist()
        position += end - first
    assert position == length


def test_runs_reach_both_ends():
    assert runs(np.array([1, 1, 0, 0, 1], bool)).tolist() == [[0, 2], [4, 5]]
    assert runs(np.zeros(0, bool)).tolist() == []


def test_merging_joins_only_events_of_one_label():
    events = [Event("a", 0, 5), Event("a", 1, 2), Event("b", 1, 2), Event("a", 5.05, 6), Event("a", 7, 8)]
    assert merged(events, 0.1) == [Event("a", 0, 6), Event("b", 1, 2), Event("a", 7, 8)]


def test_occurrences_become_instances_by_interpolation():
    grid = MeasureGrid(np.array([1.0, 2.0, 6.0, 7.0]), np.array([0.5, 1.0, 2.0, 2.5]))
    occurrences = [Event("pickup", 0.75, 1.25), Event("cut", 2.25, 4), Event("unplayed", 3, 4)]
    assert grid.instances(occurrences) == [Event("pickup", 1.5, 3.0), Event("cut", 6.5, 7.0)]


def test_every_public_name_resolves_and_no_other():
    assert [
        getattr(leitmotif, name).__name__.removeprefix("leitmotif.") for name in leitmotif.__all__
    ] == leitmotif.__all__
    with pytest.raises(AttributeError):
        leitmotif.nonsense  # noqa: B018


@pytest.mark.parametrize(("given", "expected"), [({}, "1"), ({"ORT_DISABLE_TELEMETRY": "0"}, "0")])
def test_telemetry_is_off_before_onnx_runtime_is_imported_unless_the_user_chose(given, expected):
    environment = {key: value for key, value in os.environ.items() if key != "ORT_DISABLE_TELEMETRY"}
    code = "import leitmotif, os, sys; print(os.environ['ORT_DISABLE_TELEMETRY'], 'onnxruntime' in sys.modules)"
    printed = subprocess.check_output([sys.executable, "-c", code], env={**environment, **given}, text=True)
    assert printed.split() == [expected, "False"]


def test_no_two_classes_have_one_name():
    modules = [ast.parse(path.read_text("utf-8")) for path in (ROOT / "src").rglob("*.py")]
    names = Counter(node.name for module in modules for node in module.body if isinstance(node, ast.ClassDef))
    assert len(names) > 100 and [name for name, count in names.items() if count > 1] == []
