"""The small networks that are bundled, or that a model holds."""

import os
from functools import cache
from hashlib import sha256
from pathlib import Path
from typing import Any

from leitmotif.core.arrays import Floats
from leitmotif.core.errors import LeitmotifError
from leitmotif.io.resources import bundled
from leitmotif.runtime.sessions import DeviceError, open_session


class OnnxNetwork:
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
        self.metadata: dict[str, str] = self._session.get_modelmeta().custom_metadata_map

    def run(self, **inputs: Any) -> Floats:
        return self.outputs(**inputs)[0]

    def outputs(self, **inputs: Any) -> list[Floats]:
        return list(self._session.run(None, inputs))


def model_file(name: str) -> Path:
    """The bundled one, unless the folder that `LEITMOTIF_NETWORKS` names has its own, as for cross-validation."""
    return _model_file(os.environ.get("LEITMOTIF_NETWORKS"), name)


@cache
def _model_file(chosen: str | None, name: str) -> Path:
    folder = Path(chosen or bundled("checkpoints"))
    return bundled("checkpoints") / name if folder.is_dir() and not (folder / name).exists() else folder / name


def network(name: str) -> OnnxNetwork:
    return _opened(model_file(name))


_opened = cache(OnnxNetwork)
