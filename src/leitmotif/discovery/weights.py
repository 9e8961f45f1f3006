"""The file of weights that `discover weights` learns."""

import json
from pathlib import Path

import numpy as np

from leitmotif.core.arrays import Bools, Floats
from leitmotif.core.errors import file_error, require
from leitmotif.discovery.patterns import FEATURES, find_patterns
from leitmotif.discovery.streams import Streams
from leitmotif.discovery.themes import ThemeRules, containing, learn_weights, weight_value
from leitmotif.io.scores.reading import read_piece, read_theme
from leitmotif.io.text import find_table, read_text

WEIGHTS_VERSION = 1


def learned_weights(table: Path, restarts: int, seed: int) -> tuple[str, str]:
    """`table` pairs scores with their main themes. Returns the weights as JSON, and a summary."""
    rows = find_table(table, read_text(table), {"Score": ("score",), "Theme": ("theme",)})
    if not rows:
        raise file_error(table, "expected rows of two file names under the header Score;Theme")
    pieces: list[tuple[Floats, Bools]] = []
    for row in rows:
        streams = Streams.of(read_piece(table.parent / row.text("Score")).parts)
        patterns = find_patterns(streams)
        holds = containing(streams, patterns, read_theme(table.parent / row.text("Theme")))
        if not holds.any():
            raise row.error(
                "no repeated pattern of this score holds the theme, even with its margins; try its first notes"
            )
        pieces.append((patterns.percentiles(), holds))
    weights = learn_weights(pieces, restarts, seed)
    before, after = (weight_value(w, pieces) for w in (np.array(ThemeRules().weights), weights))
    named = dict(zip(FEATURES, weights.tolist(), strict=True))
    content = json.dumps({"format_version": WEIGHTS_VERSION, "weights": named}, indent=2)
    return content + "\n", f"value {after:.4f} on these {len(pieces)} piece(s); the published weights give {before:.4f}"


def read_weights(path: Path) -> tuple[float, ...]:
    try:
        stored = json.loads(read_text(path))
        weights = tuple(float(stored["weights"][name]) for name in FEATURES)
        require(stored["format_version"] == WEIGHTS_VERSION, f"{path}: made by a newer leitmotif; upgrade")
    except (ValueError, KeyError, TypeError, RecursionError) as error:
        raise file_error(path, "not a file of weights from `leitmotif discover weights`") from error
    require(0 < np.abs(weights).sum() < np.inf, f"{path}: the weights must be finite, and not all zero")
    return weights
