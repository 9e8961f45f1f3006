"""Notes as a reference: the piano roll, the likeness network, motifs in a score, and corpora that hold scores."""

import os

import numpy as np
import pytest
import torch

import leitmotif
from leitmotif import Event
from leitmotif.core.motifs import Motif, MotifForm
from leitmotif.core.notes import Notes
from leitmotif.corpus.generated.improvise import improvise
from leitmotif.corpus.generated.synth import INSTRUMENTS, synthesise
from leitmotif.io.files import write_bytes, write_text
from leitmotif.io.labels.annotations import read_events
from leitmotif.io.scores.melodies import format_notes
from leitmotif.io.scores.midi import format_midi
from leitmotif.io.scores.note_tables import read_note_table
from leitmotif.io.scores.typed import typed_notes
from leitmotif.models.likeness import ClassConvolution
from leitmotif.search.voices import NoteIndex
from leitmotif.search.written import stated
from leitmotif.transfer import encoder as likeness
from leitmotif.transfer import rolls
from leitmotif.transfer.reference import References
from support import RATE, THEME, at, line_of, sung, write_wav


def piece(seed, seconds=30):
    return Notes.joined(improvise(np.random.default_rng(seed), seconds).values())


def sound(notes, seconds=30, who="horn"):
    return 0.15 * synthesise(notes, INSTRUMENTS[who], seconds * RATE, RATE)


def spans(events):
    return [time for event in events for time in (event.start, event.end)]


def test_folding_equals_the_plain_maximum_over_octaves():
    maps = np.random.default_rng(0).integers(256, size=(9, 3, 72), dtype=np.uint8)
    naive = (maps[:, :, None] * rolls._WEIGHTS).astype(np.uint8).reshape(9, rolls.PLANES, 6, 12).max(axis=2)
    np.testing.assert_array_equal(rolls.folded(maps), naive)


def test_the_dense_product_is_a_convolution_around_the_classes():
    torch.manual_seed(0)
    layer, planes = ClassConvolution(3, 2, taps=3, dilation=2), torch.randn(1, 3, 12, 20)
    wrapped = torch.cat([planes, planes[:, :, :11]], dim=2)
    naive = torch.conv2d(wrapped, layer.weight.view(layer.shape), padding=(0, 2), dilation=(1, 2))
    torch.testing.assert_close(layer(planes.flatten(1, 2)), naive.flatten(1, 2), atol=1e-5, rtol=0)


def test_vectors_do_not_depend_on_the_chunks(monkeypatch):
    roll = rolls.piano_roll(piece(0))
    whole = np.concatenate(list(likeness.embedded(roll, written=True)))
    monkeypatch.setattr(likeness, "CHUNK_FRAMES", 100)
    assert (
        np.abs(np.concatenate(list(likeness.embedded(roll, written=True))) - whole.astype(int)).max() <= 1 < whole.max()
    )


@pytest.mark.parametrize("seed", range(4))
def test_a_motif_is_found_in_a_score_in_any_key_and_tempo_and_not_by_chance(seed):
    rng = np.random.default_rng(seed)
    key, segment, music = int(rng.integers(8, 16)), rng.uniform(0.6, 1.8), piece(seed, 120)
    notes = Notes.joined(
        [music.select((music.pitches < 70) | (np.abs(music.starts - 53) > 6)), at(50, THEME, key, segment)]
    )
    (match,) = (m for m in stated(notes, [Motif("Theme", (MotifForm(typed_notes(THEME)),))])["Theme"] if m.listed)
    assert (match.start, match.transposition, match.tempo) == pytest.approx((50, key, 1 / segment))


def test_notes_between_those_of_a_line_are_counted_as_a_plain_search_does():
    notes, rng = piece(3), np.random.default_rng(0)
    score = NoteIndex.of_notes(notes)
    taken = np.argsort(score.starts, kind="stable")[rng.integers(len(notes) - 30, size=(50, 1)) + np.array([0, 9, 25])]

    def intruded(one, other):
        low, high = sorted(score.pitches[[one, other]])
        between = (notes.starts >= score.starts[one] + 0.03) & (notes.starts < score.starts[other] - 0.03)
        return (between & (notes.pitches >= low - 2) & (notes.pitches <= high + 2)).any()

    naive = [(int(intruded(a, b)) + int(intruded(b, c))) / 2 for a, b, c in taken]
    assert score.intruded(taken).tolist() == naive and 0 < np.mean(naive) < 1


def test_a_note_table_keeps_notes_of_no_length_and_names_a_bad_row(tmp_path):
    (tmp_path / "x.csv").write_text("start;end;pitch;pitchclass\n1;1;60;0\n0.5;2;64;4\n")
    assert read_note_table(tmp_path / "x.csv")[0].pitches.tolist() == [64, 60]
    (tmp_path / "x.csv").write_text("start;end;pitch\n1;2;60\n2;x;62\n")
    with pytest.raises(leitmotif.LeitmotifError, match=r"x\.csv.*3"):
        read_note_table(tmp_path / "x.csv")


SECONDS, MEASURES = "Motif;StartSec;EndSec\nA;10;14\n", "Motif;StartMeasure;EndMeasure\nA;6;8\n"
NOTES = piece(5)
IN_MEASURES = format_notes(Notes(NOTES.starts / 2 + 1, NOTES.ends / 2 + 1, NOTES.pitches, NOTES.loudness))
LAYOUTS = {
    "flat score": {"x.mid": format_midi(NOTES), "x.txt": MEASURES},
    "flat table": {"x.notes.csv": format_notes(NOTES), "x.csv": SECONDS},
    "in place of audio": {"audio/P1/x.mid": format_midi(NOTES), "instances/P1/x.csv": SECONDS},
    "a performance's notes": {"notes/x.csv": format_notes(NOTES), "instances/P1/x.csv": SECONDS},
    "table in measures": {"scores/x.csv": IN_MEASURES.replace("Sec", "Measure"), "occurrences/x.csv": MEASURES},
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_any_corpus_may_hold_notes_in_place_of_a_recording(tmp_path, caplog, layout):
    for name, content in LAYOUTS[layout].items():
        write_bytes(tmp_path / name, content if isinstance(content, bytes) else content.encode())
    assert spans(leitmotif.transfer(sound(NOTES)[4 * RATE :], tmp_path, sample_rate=RATE)) == pytest.approx(
        [6, 10], abs=0.2
    )
    assert "passed over" not in caplog.text


@pytest.mark.skipif(not os.path.isdir("/proc/self/fd"), reason="counts open files as Linux lists them")  # noqa: PTH112
def test_no_file_stays_open_for_a_work(tmp_path):
    for number in range(12):
        write_wav(tmp_path / f"{number}.wav", sung([60 + number, 62, 64]))
        write_text(tmp_path / f"{number}.txt", "")
    References.from_corpus(tmp_path, None, 1)
    before = len(os.listdir("/proc/self/fd"))  # noqa: PTH208
    references = References.from_corpus(tmp_path, None, 1)
    assert len(references.library().works) == 12 and len(os.listdir("/proc/self/fd")) <= before  # noqa: PTH208


@pytest.mark.parametrize("semitones", [-24, -12, 12])
def test_a_voice_may_lie_octaves_from_its_score(tmp_path, semitones):
    tune = (68 + np.random.default_rng(1).integers(-6, 7, 40)).tolist()
    write_bytes(tmp_path / "x.mid", format_midi(line_of(tune)))
    voice = sung([pitch + semitones for pitch in tune], beat=0.6, vibrato=0.7)
    events = leitmotif.transfer(voice, tmp_path / "x.mid", [Event("A", 8, 11)], sample_rate=RATE)
    assert spans(events) == pytest.approx([9.6, 13.2], abs=0.25)


BREAKS = {"silence": 0, "hiss": 0.003}


@pytest.mark.parametrize("kind", BREAKS)
@pytest.mark.parametrize("seconds", [2, 8, 70])
def test_a_break_on_either_side_parts_no_music_from_its_labels(kind, seconds):
    gap = BREAKS[kind] * np.random.default_rng(0).normal(size=seconds * RATE)
    whole, broken = sound(NOTES, 24, "strings"), np.insert(sound(NOTES, 24), 7 * RATE, gap)
    labels = [Event("A", 2, 4), Event("B", 5, 9), Event("C", 18, 20)]
    parted = [
        Event("A", 2, 4),
        Event("B", 5, 7),
        Event("B", 7 + seconds, 9 + seconds),
        Event("C", 18 + seconds, 20 + seconds),
    ]
    assert spans(leitmotif.transfer(broken, whole, labels, sample_rate=RATE)) == pytest.approx(spans(parted), abs=0.4)
    assert spans(leitmotif.transfer(whole, broken, parted, sample_rate=RATE)) == pytest.approx(
        [2, 4, 5, 7, 7, 9, 18, 20], abs=0.4
    )


def test_a_discs_neighbours_settle_which_of_many_repeats_a_track_is(cli, tmp_path):
    """The second track is only an ostinato, which the reference has in seven places."""
    figure, parts = line_of([45, 52, 57, 60, 59, 52] * 8, seconds=0.25), []
    for number in range(7):
        music = piece(20 + number, 20)
        music = music.select(music.ends <= 20)
        for own, start in ((music, 32 * number), (figure, 32 * number + 20)):
            parts.append(Notes(own.starts + start, own.ends + start, own.pitches, own.loudness))
    write_text(tmp_path / "corpus/x.notes.csv", format_notes(notes := Notes.joined(parts)))
    rows = "".join(f"Figure {number};{32 * number + 22};{32 * number + 30}\n" for number in range(7))
    write_text(tmp_path / "corpus/x.csv", f"Motif;StartSec;EndSec\n{rows}")
    samples = sound(notes, 200)
    write_wav(tmp_path / "cd/1.wav", samples[160 * RATE : 180 * RATE])
    write_wav(tmp_path / "cd/2.wav", samples[180 * RATE : 192 * RATE])
    assert cli("transfer", tmp_path / "cd", "--reference", tmp_path / "corpus", "--out", tmp_path / "out").code == 0
    assert [event.label for event in read_events(tmp_path / "out/2.csv")] == ["Figure 5"]
