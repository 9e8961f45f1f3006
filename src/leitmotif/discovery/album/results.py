"""An album's groups as named motifs: each recording's finds, and a catalogue with notes and clips."""

import hashlib
import io
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
import soundfile
import yaml

from leitmotif.core.arrays import Floats
from leitmotif.core.events import Event
from leitmotif.core.finds import Find
from leitmotif.core.motifs import Motif, MotifForm, Step, played
from leitmotif.discovery.album.groups import Group, MotifExample
from leitmotif.io.audio.decoding import stream_audio
from leitmotif.io.scores.catalogues import FORMAT_VERSION
from leitmotif.search.collection import finds
from leitmotif.search.dictation import dictated, typed_words

CLIP_RATE, CLIPS_SUFFIX, CATALOGUE_SUFFIX = 22050, ".clips", ".yaml"


@dataclass(frozen=True, eq=False)
class Discovered:
    label: str
    group: Group

    @cached_property
    def written(self) -> tuple[Sequence[Step], float]:
        """The notes that lead in its first example, and their tempo. In an orchestra some will be wrong."""
        return dictated(self.group.examples[0].pattern)

    @property
    def motif(self) -> Motif:
        return Motif(self.label, (MotifForm(played(*self.written), tuple(self.written[0])),))

    def events(self, track: int) -> list[Event]:
        return [match.event(self.label) for match in self.group.matches[track] if match.listed]

    def finds(self, track: int) -> list[Find]:
        return finds({self.label: self.group.matches[track]})

    @property
    def statements(self) -> list[int]:
        """How many each recording has."""
        return [sum(match.listed for match in matches) for matches in self.group.matches]


def named(groups: Sequence[Group]) -> list[Discovered]:
    digits = max(2, len(str(len(groups))))
    return [Discovered(f"motif-{number:0{digits}}", group) for number, group in enumerate(groups, start=1)]


def catalogue_files(motifs: Sequence[Discovered], audio: Sequence[Path], stem: str) -> dict[str, bytes]:
    """By what follows the `stem` in their names. A clip's name depends on its sound, so no later run takes it."""
    sounds, files, entries = clips((own for motif in motifs for own in motif.group.examples), audio), {}, {}
    for motif in motifs:
        forms = []
        for example in motif.group.examples:
            mark = hashlib.sha256(sounds[example]).hexdigest()[:8]
            files[name := f"{CLIPS_SUFFIX}/{motif.label}-{mark}.flac"] = sounds[example]
            forms.append({"file": stem + name, "remark": f"{audio[example.track].name}, from {example.start:.1f} s"})
        steps, tempo = motif.written
        entries[motif.label] = {"notes": typed_words(steps), "tempo": round(tempo), "forms": forms}
    remark = "A program found these motifs and heard their notes."
    content = {"format_version": FORMAT_VERSION, "remark": remark, "motifs": entries}
    text = yaml.safe_dump(content, sort_keys=False, allow_unicode=True, width=1000)
    return {**files, CATALOGUE_SUFFIX: text.encode(errors="replace")}


def clips(examples: Iterable[MotifExample], audio: Sequence[Path]) -> dict[MotifExample, bytes]:
    """As FLAC. Each recording is decoded once."""
    by_track, sounds = defaultdict(list), {}
    for example in examples:
        by_track[example.track].append(example)
    for track, own in by_track.items():
        spans = [(round(CLIP_RATE * example.start), round(CLIP_RATE * example.end)) for example in own]
        for example, samples in zip(own, _cut(stream_audio(audio[track], CLIP_RATE), spans), strict=True):
            soundfile.write(file := io.BytesIO(), samples.clip(-1, 1), CLIP_RATE, "PCM_16", format="FLAC")
            sounds[example] = file.getvalue()
    return sounds


def _cut(blocks: Iterator[Floats], spans: Sequence[tuple[int, int]]) -> list[Floats]:
    parts, done = [list[Floats]() for _ in spans], 0
    for block in blocks:
        for own, (first, end) in zip(parts, spans, strict=True):
            own += [block[max(0, first - done) : end - done]] * (first < done + len(block) and end > done)
        if (done := done + len(block)) >= max(end for _, end in spans):
            break
    return [np.concatenate([np.zeros(0, np.float32), *own]) for own in parts]
