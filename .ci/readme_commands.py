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

for line in "".join(re.findall(r"```sh\n(.*?)```", readme, re.DOTALL)).splitlines():
    if line.startswith("leitmotif ") and line != "leitmotif demo":  # the demo has made the recording
        subprocess.run(shlex.split(line), check=True)
for program in re.findall(r"```python\n(.*?)```", readme, re.DOTALL):
    subprocess.run([sys.executable, "-c", program], check=True)
assert "Schwert" in Path("results/ride.html").read_text("utf-8")
