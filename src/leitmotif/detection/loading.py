"""Opening whatever `--model` may name."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

from leitmotif.core.detector import FRAMES
from leitmotif.core.errors import require
from leitmotif.core.motifs import chosen_motifs
from leitmotif.detection.model import MODEL_FILE, Model, read_model
from leitmotif.io.scores.catalogues import RING, is_catalogue, read_catalogue, ring_catalogue

if TYPE_CHECKING:
    from leitmotif.detection.catalogue import Catalogue


def load(
    model: str | os.PathLike[str] | None = None,
    *,
    threads: int = 0,
    motifs: Iterable[str] | None = None,
    reference: str | os.PathLike[str] | None = None,
) -> "Model | Catalogue":
    """Open a model file, a run folder, a catalogue file, or `"ring"`, the bundled catalogue and model of Wagner's Ring.

    With no argument, the bundled model of the generated motifs. `motifs` narrows a catalogue to those names.
    With a corpus folder as its `reference`, a catalogue takes the motifs from there wherever it finds the place.
    """
    require(not isinstance(motifs, str), "motifs must be a list of names")
    if not (path := None if model is None else catalogue_path(Path(model))):
        require(motifs is None, "only a catalogue, such as `ring`, can be narrowed to some of its motifs")
        require(reference is None, "only a catalogue, such as `ring`, takes a reference")
        return _trained(*read_model(model), threads)
    # The search is slow to import, and the papers' models start without it.
    from leitmotif.detection.catalogue import Catalogue
    from leitmotif.detection.learned import ring_model

    entries, learned = read_catalogue(path), ring_model() if _is_ring(Path(model or "")) else None
    entries = entries if motifs is None else chosen_motifs(entries, motifs)
    if reference is None:
        return Catalogue(entries, threads, learned)
    from leitmotif.detection.guided_catalogue import GuidedCatalogue, open_reference

    return GuidedCatalogue(entries, open_reference(Path(reference), threads), threads, motifs is not None, learned)


def _trained(content: bytes, path: Path, threads: int) -> Model:
    if (model := Model(content, path, threads)).card.kind == FRAMES:
        return model
    from leitmotif.detection.fused.model import FusedModel

    return FusedModel(content, path, threads)


def catalogue_path(given: Path) -> Path | None:
    return ring_catalogue() if _is_ring(given) else given if is_catalogue(given) else None


def _is_ring(given: Path) -> bool:
    """A model or a run that is named `ring` wins over the catalogue; any other folder of that name does not."""
    return str(given).lower() == RING and not (given.is_file() or (given / MODEL_FILE).exists())
