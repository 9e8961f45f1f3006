"""Opening a corpus in whichever layout it has."""

from pathlib import Path

from leitmotif.core.errors import require, unknown
from leitmotif.corpus.datasets import is_dataset, read_dataset
from leitmotif.corpus.generated.build import Recipe, cached_corpus
from leitmotif.corpus.layout import is_structured, read_corpus
from leitmotif.corpus.recordings import Corpus
from leitmotif.corpus.ring import looks_like_ring, read_ring
from leitmotif.corpus.written import read_written_corpus

LAYOUTS = ("auto", "folder", "ring")


def holds_corpus(folder: Path) -> bool:
    """In the layout of performances and works, or the Ring's."""
    return folder.is_dir() and (is_structured(folder) or looks_like_ring(folder))


def open_corpus(folder: Path | None, layout: str = "auto", written: bool = False) -> Corpus:
    """With no folder, the generated corpus, which is made once and kept in the cache.

    With `written`, a score or a note table may stand in for a recording.
    """
    if layout not in LAYOUTS:
        raise unknown("layout", layout, LAYOUTS)
    if folder is None:
        require(layout == "auto", f"data={layout} needs the corpus's folder: pass --data")
        return read_corpus(cached_corpus(Recipe()))
    if is_dataset(folder):
        return read_dataset(folder)
    if layout == "ring" or (layout == "auto" and looks_like_ring(folder)):
        return read_ring(folder, written)
    return read_written_corpus(folder) if written else read_corpus(folder)
