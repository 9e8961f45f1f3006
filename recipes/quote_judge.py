"""Makes `quote_judge.onnx`, for the note maps and the encoders in the same folder. See recipes/README.md."""

import argparse
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import onnx
import torch
from torch.nn import functional

from leitmotif.core.arrays import Floats
from leitmotif.core.note_maps import RATE
from leitmotif.frontend.maps import FrontEnd
from leitmotif.io.files import atomic_file
from leitmotif.models.quote_judge import QuoteJudge
from leitmotif.runtime.networks import OnnxNetwork
from leitmotif.search.encoders import QUERY_FILE, RECORDING_FILE, Encoders
from leitmotif.search.evidence import Salience
from leitmotif.search.patches import LINE_CUES, NOTE_CUES, WHOLE_CUES
from leitmotif.search.proposals import MORE_NOTE_CUES, MORE_WHOLE_CUES, Proposals, Section, cues_of, propose
from leitmotif.search.quotes import QUOTE_JUDGE_FILE, QUOTE_MAPS_FILE

from material.quotes import EXCERPT_FRAMES, Batch, Quote, Quotes
from material.scenes import scenes_of
from theme_judge import SETTINGS, Group, exported, fit, save

EXCERPTS, LEAST_LOGIT, WRONG_A_QUERY = 20, -2.8, 8
LEAST_JUDGED = -3.2
"""The search goes a little further down than the examples, for faint statements beside clear ones."""
SHARES = {"pop": 0.2, "orchestra": 0.2, "ring": 0.08, "piano": 0.14, "real": 0.18, "letters": 0.05}
INSIDE, COVERED, COVERED_OF_A_LABEL = 0.65, 0.55, 0.3
"""A right proposal lies so far inside its statement, and covers so much of it."""


def examples(encoders: Encoders, batch: Batch, rng: np.random.Generator) -> Iterator[list[Floats]]:
    """For each query, the cues, truth and weights of its right proposals and of some wrong ones, mostly strong."""
    maps = np.concatenate([excerpt.maps for excerpt in batch.excerpts])
    passage, section = encoders.heard(maps), Section(Salience.of(maps, SETTINGS.first_pass), 0)
    for number, quote in batch.quotes:
        found = propose(query := encoders.encoded(quote.pattern), passage, LEAST_LOGIT)
        right, wrong = _verdicts(batch, number, quote, found)
        chances = wrong * np.minimum(1, 0.2 * np.exp(found.logits - LEAST_LOGIT))
        chances = np.where(right, 1, chances * min(1, WRONG_A_QUERY / (chances.sum() + 1e-9)))
        if (kept := rng.random(len(found)) < chances).any():
            cues = cues_of(query, found[kept], passage, section, SETTINGS).values()
            yield [own.astype(np.float16) for own in (*cues, right[kept], chances[kept] ** -0.5)]


def _verdicts(batch: Batch, number: int, quote: Quote, found: Proposals) -> tuple[Floats, Floats]:
    places = found.spans.sum(axis=1) // (2 * EXCERPT_FRAMES)
    offsets = np.array([excerpt.first - n * EXCERPT_FRAMES for n, excerpt in enumerate(batch.excerpts)])
    seconds = (found.spans + offsets[places, None]) / RATE
    shared = np.minimum(seconds[:, 1], quote.end) - np.maximum(seconds[:, 0], quote.start)
    needed = (COVERED_OF_A_LABEL if quote.label else COVERED) * (quote.end - quote.start)
    right = (places == number) & (shared > np.maximum(needed, INSIDE * np.ptp(seconds, axis=1)))
    doubted = [quote.may_sound(batch.excerpts[n].scene, own).any() for n, own in zip(places, seconds, strict=True)]
    return right, (places != number) & ~np.array(doubted, bool)


def grouped(rows: Iterable[list[Floats]]) -> list[Group]:
    by_length = defaultdict(list)
    for row in rows:
        by_length[row[0].shape[1]].append(row)
    return [[torch.from_numpy(np.concatenate(own)) for own in zip(*group, strict=True)] for group in by_length.values()]


def gathered(source: Quotes, encoders: Encoders, rounds: int) -> list[Group]:
    def one_round(seed: int) -> list[list[Floats]]:
        rng = np.random.default_rng(seed)
        return list(examples(encoders, Batch.drawn(source, SHARES, EXCERPTS, rng), rng))

    with ThreadPoolExecutor(torch.get_num_threads()) as pool:
        return grouped(row for rows in pool.map(one_round, range(rounds)) for row in rows)


def started_from(path: Path) -> QuoteJudge:
    """The judge of the note search, with no weight yet on the new cues."""
    judge = QuoteJudge(LINE_CUES, NOTE_CUES + MORE_NOTE_CUES, WHOLE_CUES + MORE_WHOLE_CUES, held_cue=NOTE_CUES)
    old = {own.name: torch.tensor(onnx.numpy_helper.to_array(own)) for own in onnx.load(path).graph.initializer}
    wider = {name: own.shape[-1] - old[name].shape[-1] for name, own in judge.state_dict().items()}
    judge.load_state_dict({name: functional.pad(old[name], (0, more)) for name, more in wider.items()})
    return judge


def make(data: Path, work: Path, start: Path, sizes: Sequence[int], out: Path) -> None:
    torch.manual_seed(0)
    front, (rounds, steps) = FrontEnd.of(OnnxNetwork(out / QUOTE_MAPS_FILE)), sizes
    encoders = Encoders(OnnxNetwork(out / RECORDING_FILE), OnnxNetwork(out / QUERY_FILE))
    if not (stored := work / f"proposals-{encoders.recording.digest}-{rounds}.pt").exists():
        source = Quotes([scene for scene in scenes_of(data, work, front) if not scene.held_out], ())
        with atomic_file(stored) as file:
            torch.save(gathered(source, encoders, rounds), file)
    groups, judge = torch.load(stored, weights_only=True), started_from(start)
    fit(judge, groups, steps)
    save(exported(judge, groups[0]), out / QUOTE_JUDGE_FILE, least_logit=LEAST_JUDGED)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, required=True, help="see recipes/README.md")
    parser.add_argument("--work", type=Path, required=True, help="the working folder of note_maps.py")
    parser.add_argument("--start", type=Path, required=True, help="a theme_judge.onnx from Concert's fold 0")
    parser.add_argument("--sizes", type=int, nargs=2, default=(530, 7000), help="rounds of queries, and steps")
    parser.add_argument("--out", type=Path, required=True, help="a folder")
    args = parser.parse_args()
    make(args.data, args.work, args.start, args.sizes, args.out)
