"""One training run for each combination of settings, through Hydra's launchers."""

import logging
import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from unittest.mock import patch
from urllib.parse import quote

from hydra.core.hydra_config import HydraConfig
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.errors import HydraException
from omegaconf import OmegaConf

from leitmotif.core.errors import LeitmotifError, describe, require, require_extra
from leitmotif.corpus.checks import raise_all
from leitmotif.experiments.config import compose, hydra_application, hydra_words, setting_key
from leitmotif.experiments.inputs import Inputs
from leitmotif.experiments.runs import RECORD_FILE, require_named, with_model
from leitmotif.experiments.settings import Settings
from leitmotif.experiments.train import clear, train
from leitmotif.io.files import read_record, write_json

# Hydra's grammar cannot carry every path, so the folder reaches it through the environment.
FOLDER_VARIABLE = "LEITMOTIF_MULTIRUN"
OUTCOME_FILE = "outcome.json"
PLUGINS = {"joblib": "hydra_joblib_launcher", "submitit": "hydra_submitit_launcher"}


@dataclass(frozen=True)
class _Job:
    """Sent to wherever the launcher runs it."""

    inputs: Inputs
    out: Path
    swept: tuple[str, ...]

    def folder(self, words: Sequence[str]) -> Path:
        chosen = [word.lstrip("+") for word in words if setting_key(word) in self.swept]
        return self.out / (quote(",".join(chosen), safe="=,") or "run")

    def __call__(self, config: Any) -> None:
        words = list(HydraConfig.get().overrides.task)
        values: Any = OmegaConf.to_container(config, resolve=True)
        run, error = self.folder(words), None
        try:
            train(values, self.inputs, run, words)
        except (LeitmotifError, OSError) as failure:
            error = describe(failure)
        write_json(self.out / ".jobs" / run.name / OUTCOME_FILE, {"error": error})


def multirun(inputs: Inputs, out: Path, settings: Sequence[str], overwrite: bool = False) -> list[Path]:
    """Returns the run folders, named by the settings that vary. One failure does not stop the others."""
    for word in settings:
        key, _, launcher = word.partition("=")
        if key == "hydra/launcher" and (plugin := PLUGINS.get(launcher.partition("_")[0])):
            require_extra("cluster", f"the {launcher} launcher", "hydra_plugins")
            require_extra("cluster", f"the {launcher} launcher", f"hydra_plugins.{plugin}")
    earlier = next((record.parent for record in sorted(out.glob(f"*/{RECORD_FILE}"))), None)
    words = hydra_words(with_model(inputs.settings(settings), earlier, overwrite))
    combinations, swept = _expand(words)
    for combination in combinations:
        config = compose("train", combination)
        if inputs.init:
            require_named(inputs.init, config, ())
        Settings.of(config)
    job = _Job(Inputs.from_record(inputs.record()), out.absolute(), swept)
    runs = [job.folder(combination) for combination in combinations]
    outcomes = [job.out / ".jobs" / run.name / OUTCOME_FILE for run in runs]
    for outcome in outcomes:
        outcome.unlink(missing_ok=True)
    for run in runs if overwrite else ():
        clear(run)
    _launch(job, words)
    errors = [read_record(outcome).get("error", "the job did not finish") for outcome in outcomes]
    raise_all(f"{run.name}: {error}" for run, error in zip(runs, errors, strict=True) if error)
    return [out / run.name for run in runs]


def _expand(words: Sequence[str]) -> tuple[list[list[str]], tuple[str, ...]]:
    combinations: list[list[str]] = [[]]
    swept = []
    try:
        for word, override in zip(words, OverridesParser.create().parse_overrides(list(words)), strict=True):
            choices = [word]
            if override.is_sweep_override():
                require(
                    override.is_discrete_sweep(), f"'{word}' is no list of values; write them as a,b,c or range(a,b)"
                )
                choices = [f"{override.get_key_element()}={value}" for value in override.sweep_string_iterator()]
                swept.append(override.key_or_group)
            combinations = [[*combination, choice] for combination in combinations for choice in choices]
    except HydraException as error:
        raise LeitmotifError(f"cannot apply the settings {' '.join(words)}: {error}".partition("\n")[0]) from error
    return combinations, tuple(swept)


def _launch(job: _Job, words: Sequence[str]) -> None:
    def task(config: Any) -> None:
        logging.basicConfig(format="%(levelname)s: %(message)s")
        job(config)

    fixed = [
        f"hydra.sweep.dir=${{oc.env:{FOLDER_VARIABLE}}}",
        "hydra.sweep.subdir=.",
        "hydra.output_subdir=null",
        "hydra/job_logging=none",
        "hydra/hydra_logging=none",
    ]
    with patch.dict(os.environ, {FOLDER_VARIABLE: str(job.out / ".jobs")}), hydra_application() as hydra:
        try:
            hydra.multirun("train", task, ["hydra.mode=MULTIRUN", *fixed, *words])
        except Exception as error:  # launchers raise their own kinds for a missing Slurm or a lost job
            cause = str(error).strip().partition("\n")[0]
            raise LeitmotifError(f"the launcher failed: {cause} (its logs are in {job.out / '.jobs'})") from error
