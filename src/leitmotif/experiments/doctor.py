"""`doctor`: a few steps of each network on the device at hand, and whether its export agrees with it."""

import copy
import tempfile
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pytorch_lightning as pl
import torch

from leitmotif.core.detector import FeatureSettings
from leitmotif.core.threads import usable_cpus
from leitmotif.corpus.generated.build import Recipe
from leitmotif.corpus.recordings import Passage, Recording
from leitmotif.experiments.config import compose
from leitmotif.experiments.settings import Settings
from leitmotif.features.device_cqt import DeviceConstantQ
from leitmotif.features.extract import compute_features, stream_features
from leitmotif.io.audio.decoding import write_audio
from leitmotif.models.base import ActivityNetwork
from leitmotif.runtime.sessions import open_session
from leitmotif.training.checkpoint import CHECKPOINT_FILE, KeepLatest
from leitmotif.training.devices import RUNTIMES, hardware, own_device, training_device, uses_cuda, versions
from leitmotif.training.excerpts import Source
from leitmotif.training.export import to_graph
from leitmotif.training.fit import fit, make_trainer, plan_of
from leitmotif.training.run import assemble
from leitmotif.training.settings import Phase

MODELS = {"judged": [], "invariant": [], "lstm": [], "cnn": ["model.width=8"]}
BRIEF = ["optim.batch_size=8", "excerpts.seconds=5", "trainer.max_steps=8"]
TOLERANCE, CQT_TOLERANCE = 0.01, 0.01


@dataclass(frozen=True)
class Finding:
    text: str
    well: bool = True


def examine(words: Sequence[str]) -> Iterator[Finding]:
    """`words` are settings, such as `trainer.devices=2`."""
    trainer, installed = Settings.of(compose("train", words)).trainer, versions()
    yield Finding(", ".join(f"{name} {version}" for name, version in installed.items()))
    if all(runtime in installed for runtime in RUNTIMES):
        yield Finding("both builds of ONNX Runtime are installed, and break each other; see docs/detecting.md", False)
    machine = hardware(trainer)
    yield Finding(f"{machine['processes']} x {machine['device']} in {machine['precision']}; {usable_cpus()} CPUs")
    (samples, grid), device, settings = Recipe(sections=2).recording(0, 0), own_device(trainer), FeatureSettings()
    on_device = stream_features(
        [samples[: 5 * settings.sample_rate]], settings, partial(DeviceConstantQ, device=device)
    )
    error = np.abs(
        np.concatenate(list(on_device)) - compute_features(samples[: 5 * settings.sample_rate], settings)
    ).mean()
    yield Finding(f"the CQT on {device} differs from NumPy's by {error:.4f}", bool(error < CQT_TOLERANCE))
    with tempfile.TemporaryDirectory() as folder:
        write_audio(audio := Path(folder, "generated.wav"), samples, settings.sample_rate)
        recording = Recording("generated", "", audio, tuple(grid.instances(Recipe(sections=2).score(0).occurrences)))
        for name, own in MODELS.items():
            chosen = Settings.of(compose("train", [f"model={name}", *own, *BRIEF, *words]))
            yield from _tried(name, chosen, recording, Path(folder, name))


class _Stopwatch(pl.Callback):
    """Leaves out the first steps, in which kernels are chosen. It may run in another process, so it writes a file."""

    def __init__(self, path: Path) -> None:
        self.path, self.times = path, list[float]()

    def on_train_batch_end(self, trainer: pl.Trainer, *_: Any) -> None:
        self.times.append(time.perf_counter())
        if trainer.is_global_zero and len(self.times) > 2:
            self.path.write_text(str((len(self.times) - 2) * trainer.world_size / (self.times[-1] - self.times[1])))


def _tried(name: str, settings: Settings, recording: Recording, run: Path) -> Iterator[Finding]:
    labels = sorted({event.label for event in recording.instances})
    sources = [Source.of(Passage(recording), labels, settings.input.cache(), settings.training.marks_starts)]
    module, data = assemble(settings, len(labels), sources, sources)
    run.mkdir()
    keeper, phase = KeepLatest(run / CHECKPOINT_FILE, 1, {}), Phase(0, 1, validated=False)
    trainer = make_trainer(
        settings.trainer, settings.optim, plan_of(settings.trainer, settings.optim, 1, phase), keeper, phase
    )
    trainer.callbacks.append(_Stopwatch(run / "rate"))  # type: ignore[attr-defined]
    fit(trainer, module, data, None)
    features = torch.from_numpy(sources[0].features.open()[None, :400].astype(np.float32))
    error = _export_error(module.network, features, device := training_device(settings.trainer))
    rate = f"{float((run / 'rate').read_text()) * settings.optim.batch_size:.0f} excerpts of 5 s a second"
    yield Finding(f"{name}: {rate}; its export differs by {error:.5f} from {device}", error < TOLERANCE)
    if name == "lstm" and uses_cuda(settings.trainer):
        kinds = _lstm_types(module.network, features, own_device(settings.trainer))
        yield Finding(f"under bf16 autocast the LSTM computes in {kinds[0]}", kinds[0] != torch.float16)


def _export_error(network: ActivityNetwork, features: torch.Tensor, device: str) -> float:
    with torch.no_grad():
        expected = copy.deepcopy(network).to(device).eval()(features.to(device)).sigmoid().cpu().numpy()
    session = open_session(to_graph(network, features.shape[2]), 0)
    state = [own.numpy() for own in network.initial_state()]
    inputs = dict(zip((own.name for own in session.get_inputs()), [features.numpy(), *state], strict=True))
    return float(np.abs(session.run(None, inputs)[0] - expected).max())


def _lstm_types(network: ActivityNetwork, features: torch.Tensor, device: str) -> list[torch.dtype]:
    kinds: list[torch.dtype] = []
    network = copy.deepcopy(network).to(device)
    network.get_submodule("lstm").register_forward_hook(lambda _, __, output: kinds.append(output[0].dtype))
    with torch.autocast("cuda", torch.bfloat16):
        network(features.to(device))
    return kinds
