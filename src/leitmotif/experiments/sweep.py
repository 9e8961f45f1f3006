"""Probes over detectors. Each cell (detector, probe, recording) is stored as it ends, so a rerun carries on."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import asdict, astuple
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
from tqdm import tqdm

from leitmotif.core.arrays import Floats, Ints
from leitmotif.core.detector import Detector, FeatureSettings
from leitmotif.core.errors import file_error, require
from leitmotif.corpus.recordings import Passage
from leitmotif.evaluation.metrics import cell_counts, event_counts, summarise
from leitmotif.evaluation.robustness import Bootstrap, Estimate, verdict
from leitmotif.experiments.config import Config, check_type
from leitmotif.experiments.detectors import Trial
from leitmotif.experiments.sweep_example import example_picture
from leitmotif.features.cache import FEATURE_VERSION
from leitmotif.io.audio.decoding import read_audio
from leitmotif.io.files import read_record, value_digest, write_bytes, write_json, write_text
from leitmotif.io.text import format_table
from leitmotif.report.figures import png
from leitmotif.report.sweep_plots import TABLE_FILE, VERDICT_FILE, probe_figure
from leitmotif.transforms.probes import KINDS, Probe

FORMAT_VERSION = 1
RECORD_FILE, EXAMPLE_FILE = "sweep.json", "example.png"
PICTURES = {
    "tempo.png": ("tempo", "vocoder"),
    "pitch.png": ("pitch",),
    "frames.png": ("replace", "shuffle"),
    "recording.png": ("detune", "noise", "reverb", "band"),
}

Row = dict[str, Any]


def configured_probes(config: Config) -> list[Probe]:
    check_type("seed", config["seed"], int)
    check_type("bootstrap", config["bootstrap"], int)
    require(config["seed"] >= 0, "seed must not be negative")
    require(1 <= config["bootstrap"] <= 100_000, "bootstrap must be from 1 to 100000")
    probes = [Probe()]
    for kind, values in config["probes"].items():
        listed = values if isinstance(values, list) else [] if values is None else [values]
        probes += [probe for value in listed if (probe := Probe(kind, value)).value != KINDS[kind].neutral]
    return list(dict.fromkeys(probes))


def sweep(detectors: Mapping[str, Detector], trial: Trial, config: Config, out: Path, overwrite: bool) -> list[Row]:
    """Writes the table, the pictures and the verdict, and returns the table's rows."""
    probes, seed = configured_probes(config), config["seed"]
    for probe in probes:
        for settings in trial.caches:
            probe.require_suits(settings)
    _claim(out, detectors, trial, config, overwrite)
    counts: dict[tuple[str, Probe], list[Ints]] = {(name, probe): [] for name in detectors for probe in probes}
    with tqdm(desc="Sweep", total=len(counts) * len(trial.passages), unit="cell", disable=None, leave=False) as bar:
        for passage in trial.passages:
            for name, probe, cell in _cells(detectors, probes, trial, passage, seed, out / "cells"):
                counts[name, probe].append(cell)
                bar.update()

    bootstrap = Bootstrap(len(trial.passages), config["bootstrap"], seed)
    rows, verdicts = [], []
    for name, detector in detectors.items():
        samples = {probe: bootstrap.f_samples(np.array(counts[name, probe])[:, 0]) for probe in probes}
        rows += [_row(name, probe, counts[name, probe], samples[probe], trial.labels(detector)) for probe in probes]
        verdicts.append(verdict(name, samples))
    scope = f"Split '{trial.split}', part '{trial.part}'; 95% intervals over {len(trial.passages)} recording(s)."
    write_text(out / TABLE_FILE, format_table(list(rows[0]), [list(row.values()) for row in rows], ","))
    write_text(out / VERDICT_FILE, "\n".join([scope, *verdicts, ""]))
    for file, kinds in PICTURES.items():
        if swept := [kind for kind in kinds if any(probe.kind == kind for probe in probes)]:
            write_bytes(out / file, png(probe_figure(rows, swept)))
        else:
            (out / file).unlink(missing_ok=True)
    if example := example_picture(detectors, trial, seed):
        write_bytes(out / EXAMPLE_FILE, example)
    return rows


def _claim(out: Path, detectors: Mapping[str, Detector], trial: Trial, config: Config, overwrite: bool) -> None:
    """A sweep may be repeated or widened. One that would drop finished results from the table must be asked for."""
    record: dict[str, Any] = {
        "format_version": FORMAT_VERSION,
        "scope": [
            trial.split,
            trial.part,
            [p.recording.name for p in trial.passages],
            config["seed"],
            config["evaluation"],
        ],
        "detectors": [[name, getattr(detector, "checksum", None)] for name, detector in detectors.items()],
        "probes": [list(astuple(probe)) for probe in configured_probes(config)],
    }
    before = read_record(out / RECORD_FILE)
    widened = before.get("scope") == record["scope"] and all(
        entry in record[key] for key in ("detectors", "probes") for entry in before.get(key, ())
    )
    if not (overwrite or widened) and any((out / file).exists() for file in (TABLE_FILE, *PICTURES, EXAMPLE_FILE)):
        raise file_error(out, "holds the results of another sweep; choose another --out, or pass --overwrite")
    write_json(out / RECORD_FILE, record)


def _cells(
    detectors: Mapping[str, Detector], probes: Sequence[Probe], trial: Trial, passage: Passage, seed: int, store: Path
) -> Iterator[tuple[str, Probe, Ints]]:
    """Counts (cells or events, 3, labels). Audio and probed features are made once, and only if a cell needs them."""
    recording = passage.recording
    audio = cache(partial(read_audio, recording.audio_file))
    references = {name: trial.reference(passage, detector) for name, detector in detectors.items()}
    content = next(iter(trial.caches.values())).digest(recording.audio_file)
    labelling = value_digest([astuple(event) for event in (*recording.instances, *recording.unsure)])
    truths = {
        name: value_digest([r.labels, r.tolerance, r.seconds.tolist(), np.flatnonzero(r.active).tolist(), labelling])
        for name, r in references.items()
    }
    for probe in probes:
        draw = int(value_digest([seed, recording.name, asdict(probe)]), 16)
        features = cache(partial(_probed_features, probe, trial, passage, audio, draw))
        for name, detector in detectors.items():
            checksum = getattr(detector, "checksum", None)
            path = (
                store
                / f"{value_digest([FORMAT_VERSION, FEATURE_VERSION, checksum, content, truths[name], draw])[:32]}.json"
            )
            cell = read_record(path).get("counts") if checksum else None
            if cell is None:
                reference = references[name].stretched(probe.stretch)
                events = detector.events(detector.activity(features(detector.feature_settings)))
                cell = [cell_counts(reference.active, reference.estimate(events)), event_counts(reference, events)]
                if checksum:
                    about = {"detector": name, "recording": recording.name, **asdict(probe), "labels": reference.labels}
                    write_json(path, {"format_version": FORMAT_VERSION, **about, "counts": np.array(cell).tolist()})
            yield name, probe, np.array(cell)


def _probed_features(
    probe: Probe, trial: Trial, passage: Passage, audio: Callable[[int], Floats], draw: int, settings: FeatureSettings
) -> Floats:
    features = trial.caches[settings].get(passage.recording.audio_file).open()
    sound = partial(audio, settings.sample_rate)
    return probe.apply(features, sound, passage.recording.instances, settings, np.random.default_rng(draw))


def _row(name: str, probe: Probe, counts: Sequence[Ints], samples: Floats, labels: Sequence[str]) -> Row:
    cells, events = (summarise(total, labels) for total in np.sum(counts, axis=0))
    matrix, f = cells["matrix_mean"], Estimate.of(samples)
    scores = {
        "f": f.value,
        "f_low": f.low,
        "f_high": f.high,
        "precision": matrix["precision"],
        "recall": matrix["recall"],
        "class_mean_f": cells["class_mean"]["f"],
        "event_f": events["matrix_mean"]["f"],
    }
    return {
        "detector": name,
        "probe": probe.kind,
        "value": probe.value,
        **{key: None if score is None else round(score, 4) for key, score in scores.items()},
        **{key: matrix[key] for key in ("tp", "fp", "fn")},
        "recordings": len(counts),
    }
