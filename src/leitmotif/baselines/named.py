"""The baselines by name, set up from a corpus."""

from dataclasses import astuple, replace
from hashlib import sha256

import numpy as np

from leitmotif.baselines.detectors import SearchDetector, TransferDetector
from leitmotif.baselines.intervals import IntervalSearch
from leitmotif.core.detector import Detector
from leitmotif.core.errors import require
from leitmotif.core.events import Activity, clipped
from leitmotif.core.note_maps import RATE
from leitmotif.corpus.checks import require_usable
from leitmotif.corpus.recordings import Corpus, Passage
from leitmotif.corpus.splits import choose_split, labels_in
from leitmotif.features.cache import FeatureCache
from leitmotif.frontend.maps import front_end
from leitmotif.search.job import METHODS
from leitmotif.search.query import read_queries
from leitmotif.transfer.embeddings import Embeddings
from leitmotif.transfer.reference import Work


def build_baseline(name: str, corpus: Corpus, split_name: str) -> Detector:
    if name == "transfer":
        return _transfer(corpus, split_name)
    if name == "gmm":
        return _gmm(corpus, split_name)
    themes = corpus.root / "themes"
    require(themes.is_dir(), f"{themes}: `{name}` needs this folder, with a MIDI or MusicXML file for each motif")
    method = IntervalSearch() if name == "melody-search" else METHODS[name.partition("-")[2] or "notes"]
    return SearchDetector(method, read_queries(str(themes)))


def _gmm(corpus: Corpus, split_name: str) -> Detector:
    from leitmotif.baselines import gmm

    split, cache = choose_split(corpus, split_name), FeatureCache(gmm.FEATURES)
    passages, rate = split.part("train"), gmm.FEATURES.rate
    require_usable(corpus, passages, cache, split)
    labels, features, truth, rng = labels_in(passages), [], [], np.random.default_rng(0)
    for passage in passages:
        frames = cache.get(passage.recording.audio_file).open()
        inside = np.arange(*(round(seconds * rate) for seconds in passage.span(len(frames) / rate)))
        chosen = np.sort(rng.permutation(inside)[: gmm.MOST_FRAMES // len(passages) + 1])
        known = (event for event in passage.recording.instances if event.label in labels)
        features.append(frames[chosen])
        truth.append(Activity.of_events(known, labels, len(frames), rate).scores[chosen] > 0)
    data = np.concatenate(features), np.concatenate(truth)
    return gmm.GmmDetector(*data, labels, sha256(b"".join(array.tobytes() for array in data)).hexdigest())


def _transfer(corpus: Corpus, split_name: str) -> Detector:
    """The references are the training part's first performance of each work, and nothing outside that part."""
    split, cache = choose_split(corpus, split_name), FeatureCache(front_end().spectrum)
    passages: dict[str, Passage] = {}
    for passage in split.part("train"):
        passages.setdefault(passage.recording.work or passage.recording.name, passage)
    require_usable(corpus, passages.values(), cache, split)
    references, identity = [], []
    for name, passage in passages.items():
        audio = passage.recording.audio_file
        start, end = passage.span(cache.duration(audio))
        events = [
            replace(e, start=e.start - start, end=e.end - start)
            for e in clipped(passage.recording.instances, start, end)
        ]
        if events:
            features = cache.get(audio).open()[round(start * RATE) : round(end * RATE) + 1]
            references.append(Work(name, Embeddings.of_maps(front_end().maps(features)), events))
            identity.append([cache.digest(audio), start, end, list(map(astuple, events))])
    require(bool(references), f"{corpus.root}: no motif is labelled in the training part of split '{split.name}'")
    return TransferDetector(references, identity)
