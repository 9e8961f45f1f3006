import shutil

import numpy as np
import pytest
from PIL import Image

import leitmotif
from films import film, gallery, photograph, stage
from leitmotif.core.events import Activity
from leitmotif.io.audio.video import Video
from leitmotif.io.labels.annotations import read_events
from leitmotif.singer_id.faces import Face, faces_in
from leitmotif.singer_id.gallery import Gallery, read_gallery
from leitmotif.singer_id.watching import Watching, sung, watch
from support import RATE, tone, write_wav

ANA, BEN, STRANGER = 5, 17, 30
# Nobody sings in these photographs, so a mouth is taken as open unless that is what is tested.
ANY_MOUTH = ["--mouth", 0, "--size", 360]
OPEN, SHUT = (7, 2), (4, 5)


@pytest.fixture(scope="module")
def pictures(tmp_path_factory):
    return gallery(tmp_path_factory.mktemp("gallery"), {"=Ana": ANA, "Ben Müller": BEN})


def shots(*people, seconds=3):
    return [stage(photograph(person, 7)) if person else stage() for person in people for _ in range(seconds)]


def spans(events):
    return [(event.label, round(event.start, 1), round(event.end, 1)) for event in events]


def test_singers_a_stranger_and_the_vote(cli, pictures, tmp_path):
    video = film(tmp_path / "x.mp4", shots(ANA, ANA, 0, BEN, STRANGER))
    words = ["singers", video, "--gallery", pictures, "--out", tmp_path, "--report", "--format", "webvtt", *ANY_MOUTH]
    assert "3 events; the vote: =Ana 50%" in cli(*words).out
    expected = [("=Ana", 0, 6), ("Ben Müller", 9, 12), ("unknown", 12, 15)]
    assert spans(read_events(tmp_path / "x.csv")) == spans(read_events(tmp_path / "x.vtt")) == expected
    assert (tmp_path / "x.vote.csv").read_text(encoding="utf-8").startswith("Singer;Share\n'=Ana;0.5\n")
    assert "The vote: =Ana" in (tmp_path / "x.html").read_text(encoding="utf-8")
    assert "already done" in cli(*words).out


def test_a_second_process_changes_nothing(pictures, tmp_path):
    video = film(tmp_path / "x.mp4", shots(ANA, 0, BEN, STRANGER, ANA, seconds=5))
    one, two = (watch(video, read_gallery(pictures), Watching(mouth=0, size=360), apart) for apart in (False, True))
    assert (one.events, one.vote) == (two.events, two.vote)
    assert spans(two.events) == [("=Ana", 0, 5), ("Ben Müller", 10, 15), ("unknown", 15, 20), ("=Ana", 20, 25)]


def test_in_a_folder_the_video_is_watched_and_not_the_sound_beside_it(cli, pictures, tmp_path):
    film(tmp_path / "in/x.avi", shots(ANA))
    write_wav(tmp_path / "in/x.wav", tone(60, 3))
    cli("singers", tmp_path / "in", "--gallery", pictures, "--out", tmp_path, *ANY_MOUTH)
    assert spans(read_events(tmp_path / "x.csv")) == [("=Ana", 0, 3)]


def test_of_two_faces_the_open_mouth_sings(tmp_path):
    folder = gallery(tmp_path / "gallery", {"singer": OPEN[0], "player": SHUT[0]}, [3])
    both, shut = stage(photograph(*OPEN), photograph(*SHUT)), stage(photograph(*SHUT))
    assert spans(leitmotif.singers(film(tmp_path / "x.mkv", [shut] * 2 + [both] * 3), folder)) == [("singer", 2, 5)]


@pytest.mark.parametrize(("outer", "inner", "sings"), [(16, 4, True), (14, 4, False), (17, 1, False)])
def test_the_mouth_rule_holds_at_any_size_and_tilt(outer, inner, sings):
    landmarks = np.zeros((68, 2))
    landmarks[[57, 66]] = np.outer([outer, inner], [0.6, 0.8])
    for scale in (1, 3):
        assert Face(scale * landmarks, scale * 100, None).sings(0.15) == sings


def test_a_recalled_face_is_not_another_person():
    faces = [faces_in(np.asarray(stage(photograph(person, 1))))[0] for person in range(1, 21)]
    assert max(one.likeness(other) for one in faces for other in faces if one is not other) < 0.9


def test_neighbours_count_by_rank_and_far_ones_not_at_all():
    known = Gallery.of({"b": [np.array([0.0])], "a": [np.array([0.3]), np.array([0.4]), np.array([0.45])]})
    np.testing.assert_allclose(known.votes(np.array([0.1]), 0.5), [5 / 11, 6 / 11, 0])
    np.testing.assert_allclose(known.votes(np.array([-0.4]), 0.5), [0, 1, 0])
    np.testing.assert_allclose(known.votes(np.array([-0.6]), 0.5), [0, 0, 1])


def test_breaths_are_bridged_and_glances_dropped():
    activity = Activity(np.array([[1, 1, 0, 0, 1, 0, 0, 0, 1, 0, 0, 0, 1, 1]], np.float32).T, ("a",), 1)
    assert [(*span, round(e.score, 2)) for e in sung(activity, 13.6) for span in spans([e])] == [
        ("a", 0, 5, 0.6),
        ("a", 12, 13.6, 1),
    ]


@pytest.mark.parametrize("turned", [90, 180, -90])
def test_a_phones_video_is_read_upright(tmp_path, turned):
    (picture,) = Video(film(tmp_path / "x.mp4", shots(ANA, seconds=1), turned=turned)).sampled(1, 360)
    assert np.abs(picture.astype(int) - np.asarray(shots(ANA)[0])).mean() < 4


def test_samples_come_from_the_middle_of_each_step(tmp_path):
    ramp = [Image.new("RGB", (64, 64), (4 * number,) * 3) for number in range(52)]
    video = Video(film(tmp_path / "x.ts", ramp, rate=25, codec="mpeg2video"))
    np.testing.assert_allclose([picture.mean() for picture in video.sampled(0.5, 64)], [24, 72, 124, 172], atol=4)
    assert video.seconds == pytest.approx(2.08)


def test_gallery_pictures_are_turned_upright_or_named(tmp_path, caplog):
    folder, turn = gallery(tmp_path, {"Ana": ANA}, [1]) / "Ana", Image.Exif()
    turn[0x0112] = 6
    photograph(ANA, 1).rotate(90, expand=True).save(folder / "phone.jpg", exif=turn)
    stage().save(folder / "empty.png")
    stage(photograph(ANA, 1), photograph(BEN, 1)).save(folder / "duet.jpg")
    (folder / "broken.jpg").write_text("x")
    (folder / "new.heic").write_text("x")
    first, second = read_gallery(tmp_path).embeddings
    assert np.linalg.norm(first - second) < 0.2
    for cause in ("empty.png: no face", "duet.jpg: shows 2 faces", "broken.jpg: not a readable picture", "new.heic"):
        assert cause in caplog.text


def test_what_cannot_be_watched_gets_a_message(cli, pictures, tmp_path):
    def singers(video, folder=pictures):
        return cli("singers", video, "--gallery", folder, "--out", tmp_path / "out", "--size", 360)

    singers(video := film(tmp_path / "stage.mp4", shots(0))).refuses("stage.mp4: no face")
    singers(write_wav(tmp_path / "x.wav", tone(60, 1))).refuses("x.wav: has no picture")
    singers(tmp_path / "lost.mp4").refuses("lost.mp4: No such file")
    (tmp_path / "cut.mp4").write_bytes(video.read_bytes()[:200])
    singers(tmp_path / "cut.mp4").refuses("cut.mp4: not a readable video")
    assert not list(tmp_path.glob("out/*.csv"))
    (tmp_path / "gallery/Cem").mkdir(parents=True)
    singers(video, tmp_path / "gallery").refuses("the gallery is empty")
    singers(video, shutil.copytree(pictures, tmp_path / "gallery", dirs_exist_ok=True)).refuses("picture of Cem")
    assert "no mouth is open" in singers(film(tmp_path / "shut.mp4", [stage(photograph(*SHUT))] * 2)).out


def voice(person, seconds, rng):
    """Both sing in one range, and differ in their overtones."""
    partials, time = {ANA: (1, 2), BEN: (1, 3, 5, 7, 9), 0: ()}[person], np.arange(RATE // 2) / RATE
    hertz = 220 * 2 ** (rng.integers(0, 12, 2 * seconds) / 12)
    notes = [sum((0.1 * np.sin(2 * np.pi * n * own * time) for n in partials), 0 * time) for own in hertz]
    return np.concatenate(notes) + rng.normal(0, 0.003, len(hertz) * len(time))


@pytest.mark.slow
def test_a_voice_learned_from_videos_is_found_in_audio_alone(cli, pictures, tmp_path):
    rng, videos = np.random.default_rng(0), tmp_path / "videos"
    for number, people in enumerate([(ANA, 0, BEN), (BEN, ANA, 0), (0, BEN, ANA)]):
        sound = np.concatenate([voice(person, 6, rng) for person in people])
        film(videos / f"{number}.mp4", shots(*people, seconds=6), sound=sound)
    assert cli("singers", videos, "--gallery", pictures, "--out", videos, *ANY_MOUTH).code == 0
    words = ["experiment=voices", "trainer.max_steps=60", "optim.batch_size=8", "excerpts.seconds=3"]
    assert cli("train", "--data", videos, "--out", tmp_path / "run", *words).code == 0
    take = write_wav(tmp_path / "radio.wav", np.concatenate([voice(person, 5, rng) for person in (BEN, 0, ANA)]))
    found = leitmotif.load(tmp_path / "run").detect(take)
    assert [event.label for event in found] == ["Ben Müller", "=Ana"]
    np.testing.assert_allclose([(event.start, event.end) for event in found], [(0, 5), (10, 15)], atol=1)
