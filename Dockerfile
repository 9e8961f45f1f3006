# GPU training. This image has not been built or run.
# torch's wheel carries its CUDA libraries, so the host needs only the NVIDIA driver and container toolkit.
# CUDA must not be newer than the version that `nvidia-smi` shows, and must be one that pytorch.org has builds for:
#   docker build --build-arg CUDA=12.6 -t leitmotif .
# The builds for 12.6, the default, have no kernels for Blackwell GPUs (RTX 50 series, B200). For those, give CUDA=13.0.
#   docker run --gpus all leitmotif doctor
#   docker run --gpus all --shm-size 8g --user "$(id -u)" -v "$PWD:/data" leitmotif train --data corpus --out runs/a
FROM python:3.11-slim
ARG CUDA=12.6

COPY pyproject.toml constraints.txt README.md LICENSE /opt/leitmotif/
COPY conf /opt/leitmotif/conf
COPY checkpoints /opt/leitmotif/checkpoints
COPY src /opt/leitmotif/src
RUN pip install --no-cache-dir --constraint /opt/leitmotif/constraints.txt \
    --index-url "https://download.pytorch.org/whl/cu$(echo "$CUDA" | tr -d .)" torch
RUN pip install --no-cache-dir --constraint /opt/leitmotif/constraints.txt '/opt/leitmotif[cluster]'

# Features are cached in the mounted folder, so that they outlive the container. Torch needs a user name.
ENV LEITMOTIF_CACHE=/data/.leitmotif-cache HOME=/tmp USER=leitmotif NVIDIA_DRIVER_CAPABILITIES=compute,utility
WORKDIR /data
ENTRYPOINT ["leitmotif"]
CMD ["--help"]
