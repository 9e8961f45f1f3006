"""A run folder: what it records, and when training may carry on in it."""

import shutil
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import yaml

from leitmotif.core.errors import file_error, listing
from leitmotif.detection.model import MODEL_FILE
from leitmotif.experiments.config import Config, compose, flatten, setting_key
from leitmotif.experiments.inputs import Inputs
from leitmotif.io.files import read_record, write_json, write_text
from leitmotif.models.registry import JUDGED
from leitmotif.training.checkpoint import CHECKPOINT_FILE
from leitmotif.training.devices import versions

FORMAT_VERSION = 1
RECORD_FILE = "run.json"
CONFIG_FILE = "config.yaml"
FORMER_DEFAULT = "invariant"
RESULTS = (MODEL_FILE, CHECKPOINT_FILE)
# Limits and hardware may change when a run carries on; anything else would make it another run.
CHANGEABLE = ("trainer.", "optim.patience", "features.backend")


def read_run(run: Path) -> dict[str, Any]:
    record = read_record(run / RECORD_FILE)
    if not {"format_version", "config", "overrides", "inputs"} <= record.keys():
        raise file_error(run, f"not a run folder: it has no readable {RECORD_FILE}")
    if record["format_version"] != FORMAT_VERSION:
        raise file_error(run, f"the run has format version {record['format_version']}; upgrade leitmotif to read it")
    return record


def record_run(
    run: Path, config: Config, overrides: list[str], inputs: Inputs, split: str, hardware: dict[str, Any]
) -> None:
    record = {
        "format_version": FORMAT_VERSION,
        "inputs": inputs.record(),
        "overrides": overrides,
        "config": config,
        "split": split.split("\n"),
        "versions": versions(),
        "hardware": hardware,
    }
    write_json(run / RECORD_FILE, record)
    write_text(run / CONFIG_FILE, yaml.safe_dump(config, sort_keys=False, allow_unicode=True))


def with_model(words: Sequence[str], run: Path | None = None, overwrite: bool = False) -> list[str]:
    """`invariant` was the first release's default. Its runs carry on, and settings that only it has still select it."""
    keys = [setting_key(word) for word in words]
    recorded = {} if overwrite or not run else read_record(run / RECORD_FILE).get("config", {}).get("model", {})
    needs_cqt = any(key == "model.filters" or key.partition(".")[0] == "features" for key in keys)
    former = "model" not in keys and (recorded.get("name") == FORMER_DEFAULT or needs_cqt) and _is_default(words)
    return [*[f"model={FORMER_DEFAULT}"] * former, *words]


def _is_default(words: Sequence[str]) -> bool:
    """An experiment may choose a model too."""
    return bool(compose("train", [word for word in words if word.startswith("experiment=")])["model"]["name"] == JUDGED)


def require_free(run: Path) -> None:
    """A folder without a checkpoint may be used, unless that would replace files that are not a run's."""
    if run.exists() and not run.is_dir():
        raise file_error(run, "is a file, but a run is a folder")
    taken = [
        name for name in (MODEL_FILE, *(() if (run / RECORD_FILE).exists() else [CONFIG_FILE])) if (run / name).exists()
    ]
    if taken:
        raise file_error(run, f"already holds {listing(taken)}; choose another --out, or pass --overwrite")


def with_former_defaults(config: Config, stored: Config, overrides: Sequence[str]) -> Config:
    """The defaults of `themes` have changed between releases. A run keeps those that it began with."""
    given = {setting_key(word) for word in overrides}
    kept = {key: value for key, value in stored.get("themes", {}).items() if f"themes.{key}" not in given}
    return {**config, "themes": {key: kept.get(key, value) for key, value in config["themes"].items()}}


def require_same_settings(run: Path, stored: Config, config: Config) -> None:
    before, now = dict(flatten(stored)), dict(flatten(config))
    changed = [
        f"{key} was {before[key]}" for key in before if before[key] != now.get(key) and not key.startswith(CHANGEABLE)
    ]
    if changed:
        advice = "choose another --out, pass --resume to keep its settings, or --overwrite to start again"
        raise file_error(run, f"holds a run with other settings ({listing(changed, 4)}); {advice}")


def clear_run(run: Path) -> None:
    for name in RESULTS:
        (run / name).unlink(missing_ok=True)
    if (run / RECORD_FILE).exists():
        shutil.rmtree(run / "tensorboard", ignore_errors=True)


def resumed_arguments(run: Path, inputs: Inputs, settings: list[str]) -> tuple[Inputs, list[str]]:
    """The run's own inputs and settings, unless they are given anew."""
    record = read_run(run)
    recorded = [word for word in record["overrides"] if not word.lstrip("+").startswith("hydra")]
    words = list({setting_key(word): word for word in (*recorded, *settings)}.values())
    require_named(run, compose("train", words), settings)
    return Inputs.from_record(record["inputs"]).updated(inputs), words


def require_named(source: Path, config: Config, given: Sequence[str]) -> None:
    """A run or a model may come from a stranger, so code is imported only if the user's own settings name it."""
    name = str(config["model"].get("name"))
    chosen = [word for word in given if setting_key(word) in ("model", "model.name", "experiment")]
    if ":" in name and compose("train", chosen)["model"]["name"] != name:
        raise file_error(source, f"its network is the code {name}; if you trust that, name it again: model={name}")
