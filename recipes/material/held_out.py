"""The takes that the networks of `find` never learn from, so that they can be measured on them."""

from pathlib import Path

from leitmotif.corpus.ring import MOTIF_IDS

from material.real import concert_pieces

SYMPHONIES = ("beethoven-op21", "brahms-op90")
HELD_OUT = {"orchestra": SYMPHONIES, "movement": SYMPHONIES, "pop": ("28", "29")}
"""How the names of those pieces start. Every other piece of Concert is held out too."""
MOTIF_FOLDS = {"all": sorted(MOTIF_IDS), "0": sorted(MOTIF_IDS)[::2], "1": sorted(MOTIF_IDS)[1::2]}
"""The Ring's motifs whose labels a weigher learns. No other network learns any."""


def piece_of(take: Path) -> str:
    return take.stem.partition("_")[0]


def is_held_out(data: Path, take: Path, fold: str = "0") -> bool:
    unheard = set(concert_pieces(data, "all")) - set(concert_pieces(data, fold))
    return piece_of(take).startswith(HELD_OUT.get(take.parent.name, ())) or piece_of(take) in unheard


def learned_takes(data: Path, work: Path, kind: str, fold: str = "0") -> list[Path]:
    return [path for path in sorted((work / "takes" / kind).glob("*.npz")) if not is_held_out(data, path, fold)]
