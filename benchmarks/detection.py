"""`detect` and its stages."""

from functools import partial
from pathlib import Path

import av
import numpy as np
import soxr

from leitmotif import FeatureSettings, Model, load
from leitmotif.features.extract import compute_features
from leitmotif.features.tuning import estimate_tuning
from leitmotif.io.audio.decoding import read_audio, stream_audio

from harness import RATE, Bench, leitmotif, music, report, script

HOUR = 3600
CODECS = {"flac": ("flac", 44100), "mp3": ("libmp3lame", 44100), "opus": ("libopus", 48000)}
CODED_SECONDS = 1200


def _detect(bench: Bench, audio: Path) -> list[object]:
    return leitmotif("detect", audio, "--out", bench.scratch / "out", "--overwrite")


def whole(bench: Bench) -> None:
    (ours, our_peak), (peer, peer_peak) = bench.processes(
        _detect(bench, bench.wav(HOUR)), script("peer.py", bench.wav(HOUR))
    )
    report(f"1 hour: {ours:.2f} s ({HOUR / ours:.0f} x real time), {our_peak:.0f} MB")
    report(f"librosa and the LSTM: {peer:.1f} s, {peer_peak:.0f} MB; ratio {peer / ours:.1f}")


def start(bench: Bench) -> None:
    (helping, _), (clip, _) = bench.processes(leitmotif("--help"), _detect(bench, bench.wav(10)))
    report(f"--help {helping:.2f} s; a 10 s clip {clip:.2f} s")


def length(bench: Bench) -> None:
    for hours in (1, 4, 10, 15):
        ((seconds, peak),) = bench.processes(_detect(bench, bench.wav(hours * HOUR)), repeats=1)
        scores = hours * HOUR * FeatureSettings().rate * len(load().labels) * 4 / 1e6
        report(
            f"{hours} h: {seconds:.1f} s ({seconds / hours:.2f} an hour), {peak:.0f} MB, of which scores {scores:.0f}"
        )


def stages(bench: Bench) -> None:
    model, path, matrix = load(), bench.wav(HOUR), np.ones((2000, 2000), np.float32)
    samples = read_audio(path, RATE)
    features = compute_features(samples, model.feature_settings)
    activity = model.activity(features)
    *times, product = bench.in_turn(
        lambda: sum(map(len, stream_audio(path, RATE))),
        partial(compute_features, samples, model.feature_settings),
        partial(model.activity, features),
        partial(model.events, activity),
        lambda: matrix @ matrix,
    )
    names = ("reading", "tuning and CQT", "network", "events")
    report("seconds an hour: " + ", ".join(f"{name} {seconds:.2f}" for name, seconds in zip(names, times, strict=True)))
    report(f"a large matrix product: {2 * 2000**3 / product / 1e9:.0f} GFLOP/s")


def transform(bench: Bench) -> None:
    import librosa

    import peer

    samples, settings = read_audio(bench.wav(570), RATE), FeatureSettings()
    peer.features(samples[: 5 * RATE])
    ours, theirs = bench.in_turn(partial(compute_features, samples, settings), partial(peer.features, samples))
    difference = np.abs(compute_features(samples, settings) - peer.features(samples)).mean()
    report(f"570 s: {ours:.3f} s; librosa {theirs:.2f} s; ratio {theirs / ours:.1f}; mean difference {difference:.4f}")
    report(f"tuning {estimate_tuning([samples], RATE):.2f}; librosa's {librosa.estimate_tuning(y=samples):.2f}")


def cnn(bench: Bench) -> None:
    import torch

    from leitmotif.detection.card import ModelCard
    from leitmotif.models.registry import build_network
    from leitmotif.training.export import to_onnx

    import peer

    network, path = build_network({"name": "cnn"}, 84, 20), bench.wav(180)
    features = compute_features(read_audio(path, RATE), FeatureSettings())
    with torch.no_grad():
        for first in range(0, 600, 20):
            network(torch.from_numpy(features[None, first : first + 20]))  # batch-norm statistics of real input
    card = ModelCard(
        tuple("abcdefghijklmnopqrst"), (0.5,) * 20, FeatureSettings(), 0.5, network.context, network.stride
    )
    model = Model(to_onnx(network, card), Path("cnn.onnx"))
    peer.pipeline(network, bench.wav(10))
    ours, theirs = bench.in_turn(partial(model.detect, path), partial(peer.pipeline, network, path))
    difference = np.abs(model.activity(features[:900]).scores - peer.activity(network, features[:900])).max()
    report(f"180 s: {ours:.2f} s; peer {theirs:.2f} s; ratio {theirs / ours:.1f}; largest difference {difference:.1e}")


def codecs(bench: Bench) -> None:
    model = load()
    for suffix, (codec, rate) in CODECS.items():
        path = bench.scratch / f"coded.{suffix}"
        if not path.exists():
            _encode(path, codec, rate)
        ours, decoding = bench.in_turn(
            partial(model.detect, path), lambda path=path: sum(map(len, stream_audio(path, RATE)))
        )
        report(
            f"{suffix}: detect {ours:.2f} s; decoding to 22,050 Hz mono {decoding:.2f} s; ratio {ours / decoding:.2f}"
        )


def _encode(path: Path, codec: str, rate: int) -> None:
    samples = np.resize(soxr.resample(music(), RATE, rate), CODED_SECONDS * rate)
    with av.open(str(path), "w") as container:
        stream = container.add_stream(codec, rate=rate, layout="stereo", options={"compression_level": "5"})
        stream.bit_rate = 160_000
        for block in np.array_split(np.stack([samples, np.roll(samples, 40)]), 100, axis=1):
            frame = av.AudioFrame.from_ndarray(np.ascontiguousarray(block), format="fltp", layout="stereo")
            frame.sample_rate = rate
            container.mux(stream.encode(frame))
        container.mux(stream.encode(None))


BENCHMARKS = {work.__name__: work for work in (whole, start, length, stages, transform, cnn, codecs)}
