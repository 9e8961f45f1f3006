"""The two networks of the theme search, as ONNX files."""

import json
import os
from functools import cache, cached_property
from hashlib import sha256
from pathlib import Path
from typing import Any

from leitmotif.core.arrays import Floats
from leitmotif.core.errors import LeitmotifError
from leitmotif.inference.runtime import DeviceError, open_session
from leitmotif.io.resources import bundled

MAPS_FILE, JUDGE_FILE = "note_maps.onnx", "theme_judge.onnx"
QUICK_MAPS_FILE = "note_maps_8bit.onnx"
"""The same network in 8-bit arithmetic, at twice the speed. The default model hears through it."""
SETTINGS_KEY = "leitmotif.settings"


class Network:
    def __init__(self, source: Path | bytes) -> None:
        try:
            self.content = source.read_bytes() if isinstance(source, Path) else source
            self._session = open_session(self.content, threads=1)
        except DeviceError:
            raise
        except Exception as error:  # ONNX Runtime's errors share no base class
            place = f"{source}: this" if isinstance(source, Path) else "a"
            raise LeitmotifError(f"{place} network of the theme search is missing or damaged") from error
        self.digest = sha256(self.content).hexdigest()[:12]

    @cached_property
    def settings(self) -> dict[str, Any]:
        """What its recipe chose along with the weights."""
        return dict(json.loads(self._session.get_modelmeta().custom_metadata_map[SETTINGS_KEY]))

    def run(self, **inputs: Any) -> Floats:
        return self.outputs(**inputs)[0]

    def outputs(self, **inputs: Any) -> list[Floats]:
        return list(self._session.run(None, inputs))


def network(name: str) -> Network:
    """The bundled one, unless `LEITMOTIF_NETWORKS` names another folder, as cross-validation does."""
    return _opened(Path(os.environ.get("LEITMOTIF_NETWORKS") or bundled("checkpoints")) / name)


_opened = cache(Network)
