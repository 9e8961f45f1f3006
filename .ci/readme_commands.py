"""Runs the README's commands and its Python on copies of one recording: readme_commands.py README AUDIO"""

import re
import shlex
import subprocess
import sys
from pathlib import Path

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

for line in "".join(re.findall(r"```sh\n(.*?)```", readme, re.DOTALL)).splitlines():
    if line.startswith("leitmotif ") and not line.startswith(("leitmotif demo", "leitmotif corpus download")):
        subprocess.run(shlex.split(line), check=True)
for program in re.findall(r"```python\n(.*?)```", readme, re.DOTALL):
    subprocess.run([sys.executable, "-c", program], check=True)
assert "B-3" in Path("results/ride.places.csv").read_text("utf-8")
assert "Schwert" in Path("by-sound/ride.html").read_text("utf-8")
