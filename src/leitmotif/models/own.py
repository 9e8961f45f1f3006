"""A researcher's own `nn.Module`, named as `module:Class`. Only a name that the user gave may be passed here."""

import re
import sys
from collections.abc import Mapping
from importlib import import_module
from pathlib import Path
from typing import Any

from torch import Tensor, nn

from leitmotif.core.errors import LeitmotifError, require
from leitmotif.models.base import ActivityNetwork

NAME = re.compile(r"[A-Za-z_][\w.]*:[A-Za-z_]\w*")
DEFAULT_CONTEXT = 431


class Own(ActivityNetwork):
    def __init__(self, name: str, bins: int, outputs: int, options: Mapping[str, Any]) -> None:
        super().__init__()
        module, _, kind = name.partition(":")
        if str(Path.cwd()) not in sys.path:
            sys.path.append(str(Path.cwd()))  # it stays, since spawned processes import the module again
        try:
            self.own = getattr(import_module(module), kind)(bins, outputs, **options)
        except Exception as error:  # the user's code may raise anything
            raise LeitmotifError(f"cannot build the network {name}: {type(error).__name__}: {error}") from error
        require(isinstance(self.own, nn.Module), f"{name} must be a torch.nn.Module")
        self.context, self.stride = getattr(self.own, "context", DEFAULT_CONTEXT), getattr(self.own, "stride", 1)

    def forward(self, features: Tensor) -> Tensor:
        logits: Tensor = self.own(features)
        return logits

    def start_from(self, prior_logits: Tensor) -> None:
        """Its starting weights are its author's business."""
