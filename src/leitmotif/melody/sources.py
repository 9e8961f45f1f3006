"""One way in for audio, scores, pitch tracks, note lists and the tracks of mirdata's data sets."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from leitmotif.core.errors import LeitmotifError, file_error, require_extra, unknown
from leitmotif.core.notes import LOUDNESS, Notes
from leitmotif.core.pitch import PitchTrack, to_midi
from leitmotif.features.pitch import STEM_MARKS, track_pitch
from leitmotif.io.audio.decoding import Samples, Sound
from leitmotif.io.endings import is_audio, is_score
from leitmotif.io.files import composed, files_in
from leitmotif.io.scores.melodies import Tune, is_collection, melody_name, read_collection, read_melody_table
from leitmotif.io.scores.reading import read_piece
from leitmotif.melody.transcribe import segment_notes

# The attributes that hold a track's pitch, in order of preference, and its class.
DATASETS = {
    "saraga_carnatic": (("pitch_vocal", "pitch"), None),
    "saraga_hindustani": (("pitch",), None),
    "tonas": (("f0",), "style"),
    "cante100": (("melody",), None),
}
TABLE_SUFFIXES = (".csv", ".tsv", ".f0", ".txt")


def _is_melody(path: Path) -> bool:
    return is_audio(path) or is_score(path) or path.suffix.lower() in TABLE_SUFFIXES


@dataclass(frozen=True)
class MelodyReader:
    tracker: str = "swift"
    separate: bool = False
    dataset: str | None = None
    """With a mirdata data set, a path is its home folder, or HOME/TRACK_ID for one track."""

    def tune(self, path: Sound) -> Tune:
        if isinstance(path, Samples):
            contour = track_pitch(path, self.tracker, self.separate)
            return Tune(str(path), segment_notes(contour), contour=contour)
        if self.dataset:
            return self._from_dataset(path.parent, path.name)[0]
        if is_collection(path) or path.is_dir():
            raise file_error(path, "holds many melodies, but one is needed here")
        if is_score(path):
            return Tune(composed(path.stem), read_piece(path).notes)
        source = track_pitch(path, self.tracker, self.separate) if is_audio(path) else read_melody_table(path)
        if isinstance(source, Notes):
            return Tune(composed(path.stem), source)
        return Tune(composed(path.stem), segment_notes(source), contour=source)

    def tunes(self, path: Path) -> list[Tune]:
        """In a folder, a melody's family is the subfolder that it lies in."""
        if self.dataset:
            return self._from_dataset(path, None)
        if is_collection(path):
            return read_collection(path)
        if not path.is_dir():
            return [self.tune(path)]
        # A melody's transcriptions would be its own nearest neighbours, so one file stands for each name.
        files: dict[Path, Path] = {}
        for file in files_in(path, _is_melody, "audio, scores or tables"):
            if not file.stem.endswith(STEM_MARKS):
                files.setdefault(file.relative_to(path).with_name(melody_name(file)), file)
        tunes = []
        for place, file in files.items():
            tune, family = self.tune(file), composed(place.parts[0]) if len(place.parts) > 1 else None
            tunes.append(Tune(composed(place.as_posix()), tune.notes, family, contour=tune.contour))
        if not tunes:
            raise file_error(path, "holds no audio, MIDI, MusicXML, pitch or note files")
        return tunes

    def _from_dataset(self, home: Path, track_id: str | None) -> list[Tune]:
        if self.dataset not in DATASETS:
            raise unknown("data set", str(self.dataset), DATASETS)
        require_extra("datasets", f"reading {self.dataset}", "mirdata")
        import mirdata

        try:
            dataset = mirdata.initialize(self.dataset, data_home=str(home))
            if track_id is not None and track_id not in dataset.track_ids:
                raise unknown(f"{self.dataset} track", track_id, dataset.track_ids)
            names = dataset.track_ids if track_id is None else [track_id]
            return [self._from_track(name, dataset.track(name)) for name in names]
        except (OSError, ValueError, IndexError) as error:
            cause = re.sub(r"\s+", " ", str(error))
            raise LeitmotifError(f"{home}: mirdata cannot read {self.dataset} here ({cause})") from error

    def _from_track(self, name: str, track: Any) -> Tune:
        pitch_names, family_name = DATASETS[str(self.dataset)]
        given = next((pitch for attribute in pitch_names if (pitch := getattr(track, attribute)) is not None), None)
        if given is None:
            audio = getattr(track, "audio_vocal_path", None) or track.audio_path
            contour = track_pitch(Path(audio), self.tracker, self.separate)
        else:
            contour = PitchTrack.from_samples(given.times, given.frequencies * (given.voicing > 0))
        if (written := getattr(track, "notes", None)) is None:
            notes = segment_notes(contour)
        else:
            pitches = to_midi(written.pitches)
            notes = Notes(written.intervals[:, 0], written.intervals[:, 1], pitches, np.full(len(pitches), LOUDNESS))
        return Tune(name, notes, getattr(track, family_name) if family_name else None, contour=contour)
