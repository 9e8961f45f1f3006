"""Runs the README's commands and its Python on copies of one recording: readme_commands.py README AUDIO"""

import json
import re
import shlex
import shutil
import subprocess
import sys
import time
from pathlib import Path
from urllib.parse import urljoin
from urllib.request import HTTPCookieProcessor, ProxyHandler, Request, build_opener

import av
import soundfile

readme, (samples, rate) = Path(sys.argv[1]).read_text("utf-8"), soundfile.read(sys.argv[2], dtype="float32")
soundfile.write("symphony.flac", samples, rate)
with av.open("ride.ogg", "w") as container:
    frame = av.AudioFrame.from_ndarray(samples[None], format="flt", layout="mono")
    frame.sample_rate, stream = rate, container.add_stream("libopus", rate=48000, layout="mono")
    container.mux([*stream.encode(frame), *stream.encode(None)])

# There is no download here, so the recording's own notes stand in for an act of the Ring.
subprocess.run(["leitmotif", "melody", "transcribe", "symphony.flac", "--out", "notes"], check=True)
for folder in ("note", "measure"):
    Path(f"ring/02_Annotations/ann_audio_{folder}").mkdir(parents=True)
act = "Wagner_WWV086B-3_Krauss1953.csv"
Path("notes/symphony.notes.csv").rename(f"ring/02_Annotations/ann_audio_note/{act}")
Path(f"ring/02_Annotations/ann_audio_measure/{act}").write_text(f"start;measure\n0;1\n{len(samples) / rate};33\n")


def use_the_app(words: list[str]) -> None:
    """Has it seek a motif and play a part of a track, and shares the folder."""
    Path(words[2]).mkdir()
    shutil.copy("ride.ogg", words[2])
    with subprocess.Popen([*words, "--no-browser"], stdout=subprocess.PIPE, text=True) as app:
        try:
            address, browser = app.stdout.readline().split()[1], build_opener(ProxyHandler({}), HTTPCookieProcessor())
            assert b"Which motif" in browser.open(address).read()
            motif = {"label": "Scale", "notes": "C4 D4 E4 F4 G4", "seek_notes": True}
            browser.open(urljoin(address, "edit"), json.dumps({"motifs": [{"after": motif}]}).encode())
            for _ in range(600):
                if (track := json.load(browser.open(urljoin(address, "news")))["tracks"][0])["finds"]:
                    break
                time.sleep(0.5)
            part = Request(urljoin(address, track["audioUrl"]), headers={"Range": "bytes=0-3"})
            assert track["finds"] and browser.open(part).read() == b"OggS"
        finally:
            app.terminate()
    assert app.returncode == 0
    subprocess.run(["leitmotif", "share", words[2]], check=True)


for line in "".join(re.findall(r"```sh\n(.*?)```", readme, re.DOTALL)).splitlines():
    if line.startswith("leitmotif app"):
        use_the_app(shlex.split(line))
    elif line.startswith("leitmotif ") and not line.startswith(("leitmotif demo", "leitmotif corpus download")):
        subprocess.run(shlex.split(line), check=True)
for program in re.findall(r"```python\n(.*?)```", readme, re.DOTALL):
    subprocess.run([sys.executable, "-c", program], check=True)
assert "B-3" in Path("results/ride.places.csv").read_text("utf-8")
assert "Schwert" in Path("by-sound/ride.html").read_text("utf-8")
