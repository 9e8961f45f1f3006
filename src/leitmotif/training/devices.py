"""The machine at hand: who started the processes, which device and precision they get, and what is installed."""

import logging
import os
import platform
import shutil
import sys
from importlib import metadata
from pathlib import Path
from typing import Any

import torch

from leitmotif.training.settings import TrainerSettings

log = logging.getLogger(__name__)

PACKAGES = ("leitmotif-detection", "torch", "pytorch-lightning", "hydra-core", "numpy", "onnx")
RUNTIMES = ("onnxruntime", "onnxruntime-gpu")
DEVICE_FILES = Path("/dev")


def is_slurm_task() -> bool:
    """One of several, each with CPUs of its own."""
    return int(os.environ.get("SLURM_STEP_NUM_TASKS", 1)) > 1


def launched_by_torchrun() -> bool:
    return "TORCHELASTIC_RUN_ID" in os.environ


def launched_as_ranks() -> bool:
    """Whether torchrun or Slurm started one process for each device, in place of leaving that to us."""
    return launched_by_torchrun() or is_slurm_task()


def launcher_rank() -> int:
    return int(os.environ.get("RANK") or os.environ.get("SLURM_PROCID") or 0) if launched_as_ranks() else 0


def uses_cuda(settings: TrainerSettings) -> bool:
    return settings.accelerator in ("auto", "gpu", "cuda") and torch.cuda.is_available()


def accelerator(settings: TrainerSettings) -> str:
    """Lightning's `auto` would also take Apple's GPU, on which no network here has been checked."""
    if settings.accelerator == "auto":
        return "cuda" if uses_cuda(settings) else "cpu"
    on_mps = settings.accelerator == "gpu" and not uses_cuda(settings) and torch.backends.mps.is_available()
    return "mps" if on_mps else settings.accelerator


def training_device(settings: TrainerSettings) -> str:
    return "mps" if accelerator(settings) == "mps" else own_device(settings)


def own_device(settings: TrainerSettings) -> str:
    """Where this process computes features."""
    if not uses_cuda(settings):
        return "cpu"
    local = int(os.environ.get("LOCAL_RANK") or os.environ.get("SLURM_LOCALID") or 0) if launched_as_ranks() else 0
    return f"cuda:{local % torch.cuda.device_count()}"


def process_count(settings: TrainerSettings) -> int:
    return settings.nodes * (max(torch.cuda.device_count(), 1) if settings.devices == -1 else settings.devices)


def choose_precision(settings: TrainerSettings) -> str:
    if settings.precision != "auto":
        return settings.precision
    if not uses_cuda(settings):
        capabilities: dict[str, Any] = getattr(torch.cpu, "get_capabilities", dict)()  # older torch does not tell
        return "bf16-mixed" if capabilities.get("avx512_bf16") else "32-true"
    return "bf16-mixed" if torch.cuda.is_bf16_supported(including_emulation=False) else "16-mixed"


def hardware(settings: TrainerSettings) -> dict[str, Any]:
    """Warns of a GPU that is there but would go unused."""
    hidden = os.environ.get("CUDA_VISIBLE_DEVICES") in ("", "-1")
    if settings.accelerator == "auto" and not (uses_cuda(settings) or hidden) and _has_nvidia_gpu():
        cause = f"is the driver too old for CUDA {torch.version.cuda}?" if torch.version.cuda else "it is a CPU build"
        log.warning("a GPU is present, but torch %s cannot use it: %s", torch.__version__, cause)
    if settings.accelerator == "auto" and torch.backends.mps.is_available():
        log.info("To train on Apple's GPU, add trainer.accelerator=mps; try it with `leitmotif doctor` first")
    on_mps = accelerator(settings) == "mps"
    device = torch.cuda.get_device_name(own_device(settings)) if uses_cuda(settings) else "MPS" if on_mps else "CPU"
    return {"device": device, "processes": process_count(settings), "precision": choose_precision(settings)}


def _has_nvidia_gpu() -> bool:
    """Windows has no device files, but there the driver brings its tool along."""
    return bool(shutil.which("nvidia-smi")) if sys.platform == "win32" else any(DEVICE_FILES.glob("nvidia[0-9]*"))


def versions() -> dict[str, str]:
    found = {name: next(iter(metadata.distributions(name=name)), None) for name in (*PACKAGES, *RUNTIMES)}
    return {"python": platform.python_version(), **{name: own.version for name, own in found.items() if own}}
