"""Sets each `trust` in a catalogue, so that all its motifs turn up equally seldom in music that lacks them.

A plain figure matches by chance a thousand times as often as an unusual one, and so must match better to be listed.
The other music is the rendered scores and the unlabelled recordings. Concert is left out, to measure on.
It goes by the exact pass alone, so its trusts are those of a catalogue of version 1.
"""

import argparse
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import yaml

from leitmotif.core.arrays import Ints
from leitmotif.core.note_maps import RATE
from leitmotif.core.threads import in_parallel
from leitmotif.frontend.maps import front_end
from leitmotif.io.files import write_text
from leitmotif.io.scores.catalogues import read_catalogue
from leitmotif.search.collection import default_threads, prepare_queries
from leitmotif.search.hypotheses import Hypotheses
from leitmotif.search.judging import bundled_judge
from leitmotif.search.matches import MAX_OVERLAP
from leitmotif.search.notes import NoteSearch
from leitmotif.search.pattern import Pattern
from leitmotif.search.query import Query
from leitmotif.search.scoring import scored

from material.real import concert_pieces
from material.takes import Take

FALSE_FINDS_AN_HOUR = 25
"""Of all motifs together."""
TAIL, USUAL_SLOPE = 20, 1.0
"""The best chance matches of a form, from which rarer ones are estimated; and the logits in which they thin by e."""
MOST_TRUST = 4.0
"""Wagner is more chromatic than the other music, so his own scores hold near matches that it lacks."""
TAKES_AT_ONCE, GAP_FRAMES = 12, 20


def other_music(data: Path, work: Path) -> Iterator[Ints]:
    concert = concert_pieces(data, "all")
    real = [path for path in sorted((work / "takes/real").glob("*.npz")) if path.stem.partition("_")[0] not in concert]
    rendered = sorted((work / "takes/orchestra").glob("*.npz"))
    groups = [[path] for path in real]
    groups += [rendered[first : first + TAKES_AT_ONCE] for first in range(0, len(rendered), TAKES_AT_ONCE)]
    for paths in groups:
        features = (np.pad(Take.load(path).features, ((0, GAP_FRAMES), (0, 0))) for path in paths)
        yield np.concatenate(list(front_end().stream_maps(features)))


def chance_matches(patterns: Sequence[Pattern], music: Iterator[Ints], threads: int) -> tuple[list[Hypotheses], float]:
    """Each pattern's best matches, with the recordings laid end to end; and their hours."""

    def search(maps: Ints) -> tuple[list[Hypotheses], float]:
        return list(scored(patterns, maps, bundled_judge(), 1)), len(maps) / RATE

    parts, seconds = [], 0.0
    for found, length in in_parallel(search, music, threads):
        parts.append([own.shifted(seconds) for own in found])
        seconds += length
    best = map(Hypotheses.joined, zip(*parts, strict=True))
    return [own[np.argsort(-own.logits)[: 20 * TAIL]] for own in best], seconds / 3600


def trust(found: Hypotheses, allowed: float) -> float:
    """What lets `allowed` of a form's chance matches pass, if their logits have an exponential tail."""
    logits = found.logits[: TAIL + 1]
    if len(logits) < 2:
        return MOST_TRUST
    slope = (np.mean(logits[:-1] - logits[-1]) + USUAL_SLOPE) / 2
    return float(min(MOST_TRUST, -logits[-1] - slope * np.log((len(logits) - 1) / allowed)))


def balanced(motifs: Sequence[Sequence[Hypotheses]], allowed: float) -> list[list[float]]:
    """Trust by motif and form. The forms of a motif share its part of the `allowed` false finds."""
    low, high = allowed / len(motifs) / 10, allowed / len(motifs) * 10
    for _ in range(12):
        each = np.sqrt(low * high)
        trusts = [[trust(own, each / len(forms)) for own in forms] for forms in motifs]
        count = sum(
            len(
                Hypotheses.joined(
                    own[own.logits + value > 0] for own, value in zip(forms, values, strict=True)
                ).suppressed(MAX_OVERLAP)
            )
            for forms, values in zip(motifs, trusts, strict=True)
        )
        low, high = (each, high) if count < allowed else (low, each)
    return trusts


def untrusted_patterns(catalogue: Path) -> dict[str, list[Pattern]]:
    motifs = [replace(m, forms=tuple(replace(f, trust=0) for f in m.forms)) for m in read_catalogue(catalogue)]
    return prepare_queries(NoteSearch(), list(map(Query.of_motif, motifs))).forms


def store(catalogue: Path, trusts: Sequence[Sequence[float]]) -> None:
    content = yaml.safe_load(catalogue.read_text(encoding="utf-8"))
    for entry, values in zip(content["motifs"].values(), trusts, strict=True):
        for form, value in zip([entry, *entry.get("forms", ())], values, strict=True):
            form["trust"] = round(value, 1)
        if "forms" in entry:
            entry["forms"] = entry.pop("forms")
    write_text(catalogue, yaml.safe_dump(content, sort_keys=False, allow_unicode=True, width=300))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("catalogue", type=Path, help="rewritten in place")
    parser.add_argument("--data", type=Path, required=True, help="holds concert/")
    parser.add_argument("--work", type=Path, required=True, help="the working folder of note_maps.py")
    args = parser.parse_args()
    forms = untrusted_patterns(args.catalogue)
    sought = [pattern for patterns in forms.values() for pattern in patterns]
    found, hours = chance_matches(sought, other_music(args.data, args.work), default_threads())
    by_motif = [[found[sought.index(pattern)] for pattern in patterns] for patterns in forms.values()]
    store(args.catalogue, balanced(by_motif, FALSE_FINDS_AN_HOUR * hours))
    print(f"Set the trust of {len(sought)} forms on {hours:.1f} hours of other music")
