import json

from albums import digests, new_motif, verdict
from leitmotif.app.album import Album
from leitmotif.app.proposals import FINDS, JOIN_AFTER, MODEL, SEARCH, Proposal, ProposalStore
from leitmotif.report.saved import DATA


def statements(out):
    (track, _) = json.loads(DATA.search((out / "index.html").read_text("utf-8"))[1])["tracks"]
    return [own["start"] for own in track["decisions"]], [row[1] for row in track["finds"]]


def test_the_page_has_the_corrections_and_sharing_again_replaces_it(cli, music, tmp_path):
    album, out = Album(music), tmp_path / "out"
    for edit in (new_motif("Call"), verdict("1 Dawn", "Call", 1.2, 3), verdict("1 Dawn", "Call", 4, 6, right=False)):
        album.apply(edit)
    proposals = ProposalStore(album.home / FINDS, album.changes)
    finds = [Proposal(start, start + 2, score) for start, score in ((1, 0.9), (4, 0.9), (7, 0.6), (10, 0.4))]
    proposals.put("Call", album.tracks[0], SEARCH, "", finds)
    proposals.save()
    before = digests(music)
    assert cli("share", music, "--out", out).code == 0
    assert statements(out) == ([1.2], [7]) and len(list(out.glob("audio/*.mp3"))) == 2
    (out / "audio/mine.mp3").touch()
    assert cli("share", music, "--out", out, "--no-audio", "--accepted-only").code == 0
    assert statements(out) == ([1.2], []) and [path.name for path in out.glob("audio/*")] == ["mine.mp3"]
    assert digests(music) == before


def test_sharing_spares_other_folders_and_names_what_it_cannot_read(cli, music, tmp_path):
    (tmp_path / "site").mkdir()
    (tmp_path / "site/index.html").write_text("mine")
    cli("share", music, "--out", tmp_path / "site").refuses("site", "holds other things")
    cli("share", music, "--out", music / "out").refuses("among the recordings")
    (music / "3.wav").write_bytes(b"RIFF")
    cli("share", music, "--out", tmp_path / "out", "--no-audio").refuses("3.wav")
    assert (tmp_path / "site/index.html").read_text() == "mine" and statements(tmp_path / "out") == ([], [])


def test_a_statement_that_several_methods_find_is_listed_once(music):
    album = Album(music)
    proposals, track = ProposalStore(album.home / FINDS, album.changes), album.tracks[0]
    proposals.put("Call", track, SEARCH, "", [Proposal(1, 3, 0.4, 5, 1), Proposal(14, 15, 0.3, 0, 1)])
    proposals.put("Call", track, JOIN_AFTER, "", [Proposal(14, 16, 0.9, 2, 1)])
    proposals.put("Call", track, MODEL, "", [Proposal(n, n + 2, 0.8, source=MODEL) for n in (1.2, 7, 14)])
    best = proposals.best("Call", track, [SEARCH, JOIN_AFTER, MODEL])
    assert [own[:4] for own in best] == [(1, 3, 0.8, 5), (7, 9, 0.8, None), (14, 16, 0.9, 2)]
