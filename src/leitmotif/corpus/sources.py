"""Opening a corpus in whichever layout it has."""

from pathlib import Path

from leitmotif.core.errors import require, unknown
from leitmotif.corpus.datasets import is_dataset, read_dataset
from leitmotif.corpus.generated.build import Recipe, cached_corpus
from leitmotif.corpus.layout import is_structured, read_corpus
from leitmotif.corpus.recordings import Corpus
from leitmotif.corpus.ring import looks_like_ring, read_ring

LAYOUTS = ("auto", "folder", "ring")


def holds_corpus(folder: Path) -> bool:
    """In the layout of performances and works, or the Ring's."""
    return folder.is_dir() and (is_structured(folder) or looks_like_ring(folder))


def open_corpus(folder: Path | None, layout: str = "auto") -> Corpus:
    """With no folder, the generated corpus, which is made once and kept in the cache."""
    if layout not in LAYOUTS:
        raise unknown("layout", layout, LAYOUTS)
    if folder is None:
        require(layout == "auto", f"data={layout} needs the corpus's folder: pass --data")
        return read_corpus(cached_corpus(Recipe()))
    if is_dataset(folder):
        return read_dataset(folder)
    return (
        read_ring(folder) if layout == "ring" or (layout == "auto" and looks_like_ring(folder)) else read_corpus(folder)
    )
