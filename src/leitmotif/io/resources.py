"""Folders that lie at the top of the repository, and inside the package once it is built."""

import json
from functools import cache
from pathlib import Path
from typing import Any


def bundled(name: str) -> Path:
    package = Path(__file__).resolve().parents[1]
    return package / name if (package / name).is_dir() else package.parents[1] / name


@cache
def bundled_weights(name: str) -> dict[str, Any]:
    """A JSON file that a recipe has fitted."""
    return dict(json.loads((bundled("checkpoints") / name).read_text("utf-8")))
