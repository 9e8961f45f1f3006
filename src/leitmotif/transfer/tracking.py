"""Keeping the place in a reference while the music plays: the forward algorithm over place and tempo."""

import numpy as np
from scipy.ndimage import convolve1d

from leitmotif.core.arrays import Floats
from leitmotif.core.note_maps import RATE
from leitmotif.transfer.embeddings import Embeddings, sounding
from leitmotif.transfer.settings import FOLLOWING

STEP_FRAMES, BAND_FRAMES = 4, 512
TEMPOS = 2.0 ** np.linspace(-1.2, 1.2, 13)
"""Reference frames for each frame that is heard."""
WOBBLE = np.array([0.012, 0.02, 0.04, 0.13, 0.596, 0.13, 0.04, 0.02, 0.012])
"""The chances of being up to four frames behind or ahead of the tempo after one step."""
LEAP_FRAMES = 65


class Tracker:
    def __init__(self, work: Embeddings, transposition: int, frame: float, tempo: float) -> None:
        self._work, self._transposition = work, transposition
        self._first = round(frame) - BAND_FRAMES // 2
        near = np.exp(-0.5 * ((self._first + np.arange(BAND_FRAMES) - frame) / (0.3 * RATE)) ** 2)
        self._usual = np.exp(-0.5 * (np.log2(TEMPOS / np.clip(tempo, *TEMPOS[[0, -1]])) / 0.3) ** 2)[:, None]
        self._usual /= self._usual.sum()
        self._belief: Floats = self._usual * near
        """Tempos by frames of the band."""
        self._vectors = self._band()
        self.frame, self.tempo = frame, tempo

    def advance(self, heard: Floats, silent: bool) -> tuple[float, float]:
        """Takes `STEP_FRAMES` vectors. Returns what they share with the reference there, and the most they could."""
        columns = np.arange(BAND_FRAMES)
        waiting = self._belief * (FOLLOWING.waiting * silent * sounding(self._vectors))
        moved = [
            np.interp(columns - STEP_FRAMES * t, columns, row, 0)
            for t, row in zip(TEMPOS, self._belief - waiting, strict=True)
        ]
        belief = convolve1d(
            convolve1d(np.array(moved), WOBBLE, 1),
            [FOLLOWING.tempo_drift, 1 - 2 * FOLLOWING.tempo_drift, FOLLOWING.tempo_drift],
            0,
        )
        places = belief.sum(axis=0)
        belief += self._usual * (
            FOLLOWING.tempo_pull * places + FOLLOWING.leap * convolve1d(places, np.ones(LEAP_FRAMES) / LEAP_FRAMES)
        )
        behind = np.rint(TEMPOS[:, None] * np.arange(STEP_FRAMES)[::-1]).astype(int)
        similarity = (heard @ self._vectors.T)[np.arange(STEP_FRAMES)[:, None], (columns - behind[..., None]).clip(0)]
        shared = similarity.sum(axis=1)
        belief = (belief + waiting) * np.exp(FOLLOWING.sharpness * (not silent) * shared) + 1e-30
        self._belief = belief / belief.sum()
        fit = float((self._belief * shared).sum())
        self._settle()
        return fit, float(np.linalg.norm(heard, axis=1).sum())

    def _settle(self) -> None:
        middle = int(np.searchsorted(self._belief.sum(axis=0).cumsum(), 0.5))
        tempos = self._belief.sum(axis=1, keepdims=True)
        self.frame, self.tempo = self._first + middle, float(np.exp(tempos[:, 0] @ np.log(TEMPOS)))
        self._usual = 0.99 * self._usual + 0.01 * tempos
        if abs(shift := middle - BAND_FRAMES // 2) > BAND_FRAMES // 8:
            columns = np.arange(BAND_FRAMES) + shift
            self._belief = np.take(self._belief, columns, 1, mode="clip") * ((columns >= 0) & (columns < BAND_FRAMES))
            self._first += shift
            self._vectors = self._band()

    def _band(self) -> Floats:
        first, end = np.clip([self._first, self._first + BAND_FRAMES], 0, len(self._work)).tolist()
        before = min(BAND_FRAMES, max(0, -self._first))
        return np.pad(
            self._work.fine(first, end, self._transposition), ((before, BAND_FRAMES - before - end + first), (0, 0))
        )
