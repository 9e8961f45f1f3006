"""What files up to model version 2 do not state: the values that the source of their release had.

The bundled networks are as old, and state as little.
"""

from collections.abc import Mapping
from typing import Any

FRONT_END: dict[str, Any] = {
    "kind": "note-spectrum-1",
    "spectrum": {
        "sample_rate": 22050,
        "hop": 1024,
        "lowest_pitch": 24,
        "octaves": 8,
        "estimate_tuning": False,
        "level_seconds": 0.7,
        "mel_bands": 0,
        "views": 5,
        "long_window": 4096,
        "short_window": 2048,
        "tuning_frames": 215,
        "tuning_band_hz": [200.0, 2500.0],
        "furthest_tuning": 0.6,
        "tuning_steps": 24,
    },
    "geometry": {"lowest_pitch": 29, "pitches": 72, "layers": 3, "rate": 22050 / 1024},
    "context": 20,
}
FIRST_PASS = {
    "background_frames": 87,
    "spread_frames": 9,
    "log_stretches": [-1.8, 1.44],
    "tempos": 10,
    "leeway": [0.64, 0.78, 0.9, 1, 1.11, 1.28, 1.56],
    "slack_frames": 2,
    "full_note_frames": 5,
    "shortest_mean_frames": 1.3,
    "shortest_held_frames": 3,
    "last_note_held": 0.6,
    "peak_frames": 2,
    "peak_share": 0.12,
    "rivals": 3,
    "rival_share": 0.4,
    "usual_frames": 130,
    "chance_notes": 8,
}
PATCHES = {"edge_frames": 3, "near_semitones": 7, "octaves": 3}
FUSION = {
    "proposal_statements": [5, 10],
    "proposal_activity": [0.05, 0.1],
    "proposal_median_frames": 5,
    "margin_frames": 32,
    "margin_share": 0.25,
    "least_evidence": 0.85,
    "likely_activity": 0.3,
    "shortest_frames": 8,
    "worst_logit": -4.0,
    "dropped_logit": -6.0,
    "fair_logit": -1.0,
    "fair_bonus": 3.0,
    "least_weight": 0.2,
    "most_weight": 0.66,
    "halfway_statements": 12,
    "bias": 0.4,
    "negligible_logit": -4.0,
    "max_overlap": 0.3,
    "support_seconds": 30,
    "support_logit": 3.0,
    "most_support": 1.6,
    "cooccurrence_seconds": 90,
    "cooccurrence_logit": 4.0,
    "cooccurrence_motifs": 2,
    "cooccurrence_penalty": 4.0,
}
WINDOW = {"frames": 1024, "step_frames": 64, "settling_seconds": 2.0, "latest_seconds": 8.0, "max_overlap": 0.3}


def judge_settings(stated: Mapping[str, Any]) -> dict[str, Any]:
    """From the metadata of a judge's network."""
    return {
        "first_pass": {**FIRST_PASS, **stated["first_pass"]},
        "patches": PATCHES,
        "near_miss": stated["near_miss"],
        "other_mode": stated["other_mode"],
        "max_overlap": 0.3,
    }


def card(fields: Mapping[str, Any]) -> dict[str, Any]:
    """Its features were those of `FRONT_END`."""
    return {**fields, "kind": "fused", "features": None}


def bundle(record: Mapping[str, Any]) -> dict[str, Any]:
    return {
        "front_end": {"network": record["front_end"], "description": FRONT_END},
        "judge": {"network": record["judge"], "settings": None},
        "patterns": record["patterns"],
        "statements": record["statements"],
        "cooccurrence": record.get("company") or [[1] * len(record["patterns"])] * len(record["patterns"]),
        "fusion": FUSION,
        "window": WINDOW,
    }
