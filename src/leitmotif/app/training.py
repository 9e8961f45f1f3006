"""Training on what was reviewed, and seeking with the model that comes of it.

`train` runs as a process of its own, on a copy of the reviewed passages. So it meets the few rejections often, has no
hours of unreviewed music to listen to first, and is not disturbed by further reviewing.
"""

import re
import shutil
import subprocess
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import soundfile

from leitmotif.app.album import Album
from leitmotif.app.ledger import FOR_EVER, Ledger, Sheet
from leitmotif.app.proposals import MODEL, Proposal, ProposalStore
from leitmotif.app.sounds import stoppable
from leitmotif.app.tasks import Task
from leitmotif.app.tracks import Track
from leitmotif.core.arrays import Floats
from leitmotif.core.errors import LeitmotifError, require
from leitmotif.core.events import Event, clipped, merged
from leitmotif.core.finds import LISTED
from leitmotif.detection.loading import load
from leitmotif.detection.model import MODEL_FILE
from leitmotif.experiments.api import TRAINING_MODULES, require_training
from leitmotif.io.audio.decoding import stream_audio
from leitmotif.io.files import write_bytes, write_text
from leitmotif.io.labels.writers import format_csv

STEPS = 1200
SETTINGS: tuple[str, ...] = ("split=all",)
CONTEXT_SECONDS, SAMPLE_RATE = 6, 22050
FRAGMENT = 0.4
"""Of the shortest accepted statement. Nobody reviewed the music just before one, so the model may mark bits of it."""
STEP_LINE = re.compile(r"epoch \d+, step (\d+):")


def can_train() -> bool:
    return all(map(find_spec, TRAINING_MODULES))


def require_lessons(ledger: Ledger) -> None:
    require_training()
    labels, sheets = set(ledger.stated()), ledger.sheets.values()
    require(bool(labels), "Accept a few matches first.")
    rejected = any(not own.right and own.label in labels for sheet in sheets for own in sheet.decisions)
    advice = "Reject a wrong match, or tick a track as complete. Else nothing shows the model what is not the motif."
    require(rejected or any(labels & set(sheet.complete) for sheet in sheets), advice)


def train(album: Album, proposals: ProposalStore, tracks: Sequence[Track], task: Task) -> str:
    """The earlier model stays until the new one is whole."""
    work = album.home / "training"
    shutil.rmtree(work, ignore_errors=True)
    try:
        task.report("Cutting out what you reviewed")
        write_lessons(album.ledger, tracks, work / "corpus", task)
        task.report("Starting", 0)
        _run_training(work, task)
        write_bytes(album.home / MODEL_FILE, (work / "run" / MODEL_FILE).read_bytes())
    finally:
        shutil.rmtree(work, ignore_errors=True)
    return f"The model is trained. It lists {_seek(album, proposals, tracks, task)} statements."


def write_lessons(ledger: Ledger, tracks: Sequence[Track], corpus: Path, task: Task | None = None) -> None:
    """A flat corpus with a file for each track that was reviewed: its passages end to end, with some music around."""
    labels = ledger.stated()
    corpus.mkdir(parents=True)
    for number, track in enumerate(tracks):
        sheet = ledger.sheets.get(track.name, Sheet())
        if not (windows := _windows(sheet, labels)):
            continue
        with soundfile.SoundFile(corpus / f"{number:04}.wav", "w", SAMPLE_RATE, 1, "PCM_16") as file:
            for block in _cut(stoppable(stream_audio(track.audio, SAMPLE_RATE), task), windows):
                file.write(block.clip(-1, 1))
        for folder, events in ((corpus, sheet.statements), (corpus / "unsure", sheet.unreviewed(labels))):
            write_text(folder / f"{number:04}.csv", format_csv(_moved(events, windows)))


def _windows(sheet: Sheet, labels: Sequence[str]) -> list[Event]:
    if set(sheet.complete) & set(labels):
        return [Event("", 0, FOR_EVER)]
    decided = (own for own in sheet.decisions if own.label in labels)
    return merged(Event("", max(0, own.start - CONTEXT_SECONDS), own.end + CONTEXT_SECONDS) for own in decided)


def _cut(blocks: Iterator[Floats], windows: Sequence[Event]) -> Iterator[Floats]:
    edges, done = [window.frames(SAMPLE_RATE) for window in windows], 0
    for block in blocks:
        yield from (block[max(first - done, 0) : end - done] for first, end in edges if end > done)
        if (done := done + len(block)) >= edges[-1][1]:
            return


def _moved(events: Sequence[Event], windows: Sequence[Event]) -> list[Event]:
    moved, done = [], 0.0
    for window in windows:
        shift = done - window.start
        inside = clipped(events, window.start, window.end)
        moved += [replace(own, start=own.start + shift, end=own.end + shift) for own in inside if own.duration > 0.001]
        done += window.duration
    return moved


def _run_training(work: Path, task: Task) -> None:
    words = [
        "train",
        "--data",
        f"{work / 'corpus'}",
        "--out",
        f"{work / 'run'}",
        f"trainer.max_steps={STEPS}",
        *SETTINGS,
    ]
    with subprocess.Popen(
        [sys.executable, "-m", "leitmotif", *words],
        stdin=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        text=True,
        errors="replace",
    ) as process:
        threading.Thread(target=_end_on_request, args=(process, task), daemon=True).start()
        said, before, last = [], 0, 0
        for line in process.stderr or ():
            said.append(line)
            if found := STEP_LINE.match(line):
                # The count starts anew when the held-out statements are learned too.
                before, last = before + last * (int(found[1]) <= last), int(found[1])
                task.text, task.share = "Training", min(1, (before + last) / STEPS)
    cause = "".join(said).partition("error: ")[2] or "".join(said[-1:]) or "it was killed (out of memory?)"
    require(not process.returncode, f"Training failed: {cause.strip()}")


def _end_on_request(process: "subprocess.Popen[str]", task: Task) -> None:
    while process.poll() is None:
        if task.stopping.wait(0.2):
            process.kill()
            return


def _seek(album: Album, proposals: ProposalStore, tracks: Sequence[Track], task: Task) -> int:
    """Each motif's own threshold becomes that of the search, so that the two can stand in one list."""
    model, count = load(album.home / MODEL_FILE), 0
    stated = (event for track in tracks for event in album.sheet(track).statements)
    shortest = {event.label: event.duration for event in sorted(stated, key=lambda event: -event.duration)}
    try:
        for number, track in enumerate(tracks):
            task.report("Listening with the new model", number / len(tracks))
            events: list[Event] = []
            with suppress(LeitmotifError):  # the index names a track that cannot be read
                events = model.detect(track.audio)
            events = [event for event in events if event.duration >= FRAGMENT * shortest.get(event.label, 0)]
            count += len(events)
            for label, threshold in model.thresholds.items():
                own = [event for event in events if event.label == label]
                scores = np.interp([event.score or 0 for event in own], [threshold, 1], [LISTED, 1]).round(3).tolist()
                rows = ((round(e.start, 3), round(e.end, 3), score) for e, score in zip(own, scores, strict=True))
                proposals.put(label, track, MODEL, model.checksum, [Proposal(*row, source=MODEL) for row in rows])
    finally:
        proposals.save()
    return count
