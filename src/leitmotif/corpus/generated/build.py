"""Writing the generated corpus in the usual layout."""

import tempfile
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np
import yaml
from filelock import FileLock
from tqdm import tqdm

from leitmotif.core.arrays import Floats
from leitmotif.core.errors import file_error, require
from leitmotif.core.measures import MeasureGrid
from leitmotif.corpus.generated.compose import SECTION_MEASURES, Score, compose
from leitmotif.corpus.generated.instrumentation import write_songs
from leitmotif.corpus.generated.perform import Ensemble, perform
from leitmotif.corpus.generated.synth import SAMPLE_RATE
from leitmotif.corpus.layout import SPLITS_FILE, SPLITS_VERSION
from leitmotif.features.cache import cache_folder
from leitmotif.io.audio.decoding import write_audio
from leitmotif.io.files import read_record, value_digest, write_json, write_text
from leitmotif.io.labels.annotations import format_measures, format_occurrences
from leitmotif.io.labels.writers import format_csv

# Raise this whenever the same recipe would sound different.
GENERATOR_VERSION = 1
RECIPE_FILE = "generated.json"


@dataclass(frozen=True)
class Recipe:
    seed: int = 0
    works: int = 6
    performances: int = 6
    sections: int = 4
    """Of eight measures each, in every work."""
    kind: str = "motifs"
    """Or "instrumentation", where performances are artists and works are each one's songs."""

    def __post_init__(self) -> None:
        require(self.seed >= 0, "the seed must not be negative")
        require(1 <= self.works <= 999 and 3 <= self.performances <= 99, "give 1 to 999 works and 3 to 99 performances")
        require(2 <= self.sections <= 200, "a work has 2 to 200 sections")

    def score(self, work: int) -> Score:
        return compose(np.random.default_rng([self.seed, 0, work]), self.sections)

    def recording(self, work: int, performance: int) -> tuple[Floats, MeasureGrid]:
        """Numbers past the recipe's counts give works and performances that are not in the corpus."""
        ensemble = Ensemble.draw(np.random.default_rng([self.seed, 1, performance]))
        return perform(self.score(work), ensemble, np.random.default_rng([self.seed, 2, work, performance]))

    def record(self) -> dict[str, Any]:
        return {"generator_version": GENERATOR_VERSION, **asdict(self)}


def generate_corpus(folder: Path, recipe: Recipe) -> Path:
    """The folder appears whole or not at all. One that already holds this recipe is left as it is."""
    if read_record(folder / RECIPE_FILE) == recipe.record():
        return folder
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise file_error(folder, "already exists and is not this corpus; choose an empty folder")
    target = folder.resolve()
    target.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".partial-", dir=target.parent) as staging:
        _write(Path(staging) / "corpus", recipe)
        (Path(staging) / "corpus").replace(target)
    return folder


def cached_corpus(recipe: Recipe) -> Path:
    folder = cache_folder() / "generated" / value_digest(recipe.record())[:16]
    folder.parent.mkdir(parents=True, exist_ok=True)
    with FileLock(folder.with_suffix(".lock")):
        return generate_corpus(folder, recipe)


def _write(folder: Path, recipe: Recipe) -> None:
    write_json(folder / RECIPE_FILE, recipe.record())
    if recipe.kind == "instrumentation":
        return write_songs(folder, recipe.seed, recipe.performances, recipe.works, recipe.sections)
    works = [f"work{number + 1}" for number in range(recipe.works)]
    performances = [f"P{number + 1}" for number in range(recipe.performances)]
    for number, work in enumerate(tqdm(works, "Generating", unit="work", disable=None, leave=False)):
        occurrences = recipe.score(number).occurrences
        write_text(folder / "occurrences" / f"{work}.csv", format_occurrences(occurrences))
        for index, performance in enumerate(performances):
            samples, grid = recipe.recording(number, index)
            write_audio(folder / "audio" / performance / f"{work}.flac", samples, SAMPLE_RATE)
            write_text(folder / "measures" / performance / f"{work}.csv", format_measures(grid.seconds, grid.measures))
            write_text(folder / "instances" / performance / f"{work}.csv", format_csv(grid.instances(occurrences)))
    splits = _splits(performances, works, 1 + recipe.sections // 2 * SECTION_MEASURES)
    write_text(folder / SPLITS_FILE, yaml.safe_dump(splits, sort_keys=False, default_flow_style=None))


def _splits(performances: list[str], works: list[str], middle: int) -> dict[str, object]:
    parts = {"train": performances[:-2], "val": performances[-2:-1], "test": performances[-1:]}
    return {
        "version": SPLITS_VERSION,
        "performance": {part: {"performances": list(names)} for part, names in parts.items()},
        "unseen": {
            part: {
                "performances": list(names),
                "measures": {work: [middle, None] if part == "test" else [1, middle] for work in works},
            }
            for part, names in parts.items()
        },
    }
