"""The six motifs of the generated corpus, and the ways in which they return changed."""

import numpy as np

# A line is a list of (scale degree, length in beats). Half a degree is a sharpened note.
Line = list[tuple[float, float]]

THIRD = 1 / 3
MOTIFS: dict[str, Line] = {
    "Call": [(0, 0.75), (0, 0.25), (2, 0.5), (4, 0.5), (7, 1.5), (4, 0.5)],
    "Dance": [(4, THIRD), (5, THIRD), (4, THIRD), (2, 1), (3, THIRD), (4, THIRD), (3, THIRD), (1, 1)],
    "Lament": [(5, 1.5), (4, 0.5), (4, 1), (3, 1), (2, 1.5), (1, 0.5), (1, 2)],
    "Oath": [(4, 1), (0, 1), (5, 1), (1, 1), (6, 1.5), (7, 0.5), (7, 2)],
    "Shadow": [(4, 1), (3.5, 0.5), (4, 0.5), (0, 1.5), (-1, 0.5)],
    "Stream": [(0, 0.5), (1, 0.5), (2, 0.5), (4, 0.5), (3, 0.5), (2, 0.5), (3, 0.5), (5, 0.5)],
}


def length(line: Line) -> float:
    return round(sum(beats for _, beats in line), 6)


def varied(line: Line, rng: np.random.Generator) -> Line:
    """Half of the time unchanged; else ornamented, bent, dotted, cut short or drawn out."""
    line = list(line)
    index = int(rng.integers(1, len(line) - 1))
    degree, beats = line[index]
    change = rng.integers(10)
    if change == 0:
        line[index : index + 1] = [(degree, beats / 2), (int(degree) + 1, beats / 2)]
    elif change == 1:
        line[index] = (int(degree) + int(rng.choice([-1, 1])), beats)
    elif change == 2:
        following, its_beats = line[index + 1]
        line[index : index + 2] = [(degree, beats + its_beats / 2), (following, its_beats / 2)]
    elif change == 3:
        line.pop()
    elif change == 4 and length(line) <= 4:
        line = [(degree, 2 * beats) for degree, beats in line]
    return line


def decoy(line: Line, rng: np.random.Generator) -> Line:
    """A motif's pitches in another order and an even rhythm: a trap for detectors that only count pitches."""
    degrees = [degree for degree, _ in line]
    order = degrees
    while sum(one == other for one, other in zip(order, degrees, strict=True)) > len(degrees) / 3:
        order = rng.permutation(degrees).tolist()
    return [(degree, 0.5 if len(line) > length(line) else 1.0) for degree in order]
