"""How far a recording lies from A = 440 Hz."""

from collections.abc import Sequence

import numpy as np

from leitmotif.core.arrays import Floats

WINDOW_SECONDS = 0.186
MAX_WINDOWS = 300
BAND_HZ = (150.0, 2000.0)
PEAK_FLOOR = 0.1
SMOOTHING_CENTS = 8.0


def estimate_tuning(blocks: Sequence[Floats], sample_rate: int) -> float:
    """The commonest offset of spectral peaks from equal temperament, from -0.5 to 0.5 semitones."""
    size = 1 << round(np.log2(WINDOW_SECONDS * sample_rate))
    windows = _spread_windows(blocks, size)
    if not len(windows):
        return 0.0
    low, high = (round(hertz * size / sample_rate) for hertz in BAND_HZ)
    spectra = np.abs(np.fft.rfft(windows * np.hanning(size).astype(np.float32))[:, low - 1 : high + 1])
    spectra /= np.maximum(spectra.max(axis=1, keepdims=True), 1e-12)
    middle = spectra[:, 1:-1]
    frame, column = np.nonzero((middle > spectra[:, :-2]) & (middle >= spectra[:, 2:]) & (middle > PEAK_FLOOR))
    if not len(frame):
        return 0.0
    left, peak, right = (np.log(spectra[frame, column + offset].astype(float) + 1e-9) for offset in range(3))
    hertz = (low + column + (left - right) / (2 * (left - 2 * peak + right))) * sample_rate / size
    cents = 1200 * np.log2(hertz / 440)
    histogram = np.bincount(np.round(cents).astype(int) % 100, weights=middle[frame, column], minlength=100)
    candidates = np.arange(-50, 50)
    distance = (candidates[:, None] - np.arange(100) + 50) % 100 - 50
    return float(candidates[(np.exp(-0.5 * (distance / SMOOTHING_CENTS) ** 2) @ histogram).argmax()]) / 100


def _spread_windows(blocks: Sequence[Floats], size: int) -> Floats:
    """Windows at even steps through the blocks, wherever the decoder happened to cut them."""
    edges = np.cumsum([0, *map(len, blocks)])
    starts = np.arange(0, edges[-1] - size + 1, max(size // 2, edges[-1] // MAX_WINDOWS))
    windows = np.empty((len(starts), size), np.float32)
    for window, start in zip(windows, starts, strict=True):
        index, filled = int(np.searchsorted(edges, start, side="right")) - 1, 0
        while filled < size:
            piece = blocks[index][start + filled - edges[index] :][: size - filled]
            window[filled : filled + len(piece)] = piece
            index, filled = index + 1, filled + len(piece)
    return windows
