"""The files that a training run starts from. They are arguments, since Hydra's grammar cannot hold every path."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from leitmotif.core.errors import file_error, require
from leitmotif.corpus.datasets import is_dataset
from leitmotif.detection.model import Model, read_model
from leitmotif.experiments.config import setting_key


@dataclass(frozen=True)
class Inputs:
    data: Path | None = None
    themes: Path | None = None
    audio: tuple[Path, ...] = ()
    init: Path | None = None

    @classmethod
    def from_record(cls, record: dict[str, Any]) -> "Inputs":
        data, themes, init = (Path(record[name]) if record[name] else None for name in ("data", "themes", "init"))
        return cls(data, themes, tuple(map(Path, record["audio"])), init)

    def record(self) -> dict[str, Any]:
        paths = {
            name: path and str(path if is_dataset(path) else path.absolute())
            for name, path in vars(self).items()
            if name != "audio"
        }
        return {**paths, "audio": [str(path.absolute()) for path in self.audio]}

    def updated(self, given: "Inputs") -> "Inputs":
        return Inputs(**{name: value or getattr(self, name) for name, value in vars(given).items()})

    def settings(self, words: Sequence[str]) -> list[str]:
        """The user's settings, after those that the model to fine-tune dictates."""
        require(
            bool(self.themes) or not self.audio, "--audio is unlabelled audio to go with --themes; labels need --data"
        )
        if self.init is None:
            return list(words)
        card = Model(*read_model(self.init)).card
        model = dict(card.origin.get("config", {}).get("model", {}))
        if "name" not in model:
            raise file_error(self.init, "does not say which network it holds, so it cannot be fine-tuned")
        if ":" in str(model["name"]):
            raise file_error(self.init, "only the bundled kinds of network can be fine-tuned")
        if model.get("memory"):
            model.setdefault("coarse", False)  # else it would grow into another network with weights of the same shape
        own = {"model": model.pop("name"), **{f"model.{key}": value for key, value in model.items()}}
        own.update({f"features.{key}": value for key, value in asdict(card.features).items()} if card.features else {})
        given = {setting_key(word) for word in words}
        return [*(f"{key}={value}" for key, value in own.items() if key not in given), *words]
