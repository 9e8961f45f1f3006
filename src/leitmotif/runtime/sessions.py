"""ONNX Runtime's sessions, and the device that they run on."""

import io
import logging
import os
from contextlib import redirect_stdout
from functools import cache
from typing import Any

import onnxruntime

from leitmotif.core.errors import LeitmotifError
from leitmotif.core.threads import DEVICE_VARIABLE, DEVICES

log = logging.getLogger(__name__)

CPU, CUDA = "CPUExecutionProvider", "CUDAExecutionProvider"


class DeviceError(LeitmotifError):
    """The fault lies with the machine, and not with the network."""


def open_session(content: bytes, threads: int) -> Any:
    """On a GPU if ONNX Runtime's build has CUDA and that starts, unless `LEITMOTIF_DEVICE` decides."""
    device = os.environ.get(DEVICE_VARIABLE, "").strip().lower() or "auto"
    if device not in DEVICES:
        raise DeviceError(f"{DEVICE_VARIABLE} is '{device}'; choose from {', '.join(DEVICES)}")
    has_cuda = CUDA in onnxruntime.get_available_providers()
    if device == "cuda" and not has_cuda:
        raise DeviceError("CUDA was asked for, but this is the CPU build of ONNX Runtime; see docs/detecting.md")
    if device == "cpu" or not has_cuda:
        return _session(content, threads, [CPU])
    try:
        _load_cuda()
        session = _session(content, threads, [CUDA, CPU])
        cause = "" if CUDA in session.get_providers() else "its libraries were not found"
    except Exception as error:  # ONNX Runtime's errors share no base class
        # A damaged network fails here as well, and so is not blamed on the GPU.
        session, cause = _session(content, threads, [CPU]), str(error).strip().partition("\n")[0][-200:] or "no reason"
    if cause and device == "cuda":
        raise DeviceError(f"CUDA was asked for, but does not start ({cause})")
    if cause:
        log.warning("CUDA does not start (%s), so the CPU is used; --device cpu asks for that", cause)
    return session


@cache
def _load_cuda() -> None:
    """The CUDA and cuDNN that pip installs lie where the system does not look."""
    with redirect_stdout(io.StringIO()):  # it prints what it lacks, where results go
        onnxruntime.preload_dlls()


def _session(content: bytes, threads: int, providers: list[str]) -> Any:
    onnxruntime.disable_telemetry_events()
    options = onnxruntime.SessionOptions()
    options.log_severity_level = 4
    options.intra_op_num_threads = threads or int(os.environ.get("OMP_NUM_THREADS", "").partition(",")[0] or 0)
    options.add_session_config_entry("session.intra_op.allow_spinning", "0")
    # ONNX lets weights point at other files. No file can lie below the null device, so none is read.
    options.add_session_config_entry("session.model_external_initializers_file_folder_path", os.devnull)
    return onnxruntime.InferenceSession(content, options, providers=providers, enable_fallback=0)
