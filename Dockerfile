# GPU training. This image has not been built or run.
# PyPI's torch wheel carries its CUDA libraries, so the host needs only the NVIDIA driver and container toolkit:
#   docker build -t leitmotif .
#   docker run --gpus all --shm-size 8g --user "$(id -u)" -v "$PWD:/data" leitmotif train --data corpus --out runs/a
FROM python:3.11-slim

COPY pyproject.toml constraints.txt README.md LICENSE /opt/leitmotif/
COPY conf /opt/leitmotif/conf
COPY checkpoints /opt/leitmotif/checkpoints
COPY src /opt/leitmotif/src
RUN pip install --no-cache-dir --constraint /opt/leitmotif/constraints.txt '/opt/leitmotif[cluster]'

# Features are cached in the mounted folder, so that they outlive the container. Torch needs a user name.
ENV LEITMOTIF_CACHE=/data/.leitmotif-cache HOME=/tmp USER=leitmotif NVIDIA_DRIVER_CAPABILITIES=compute,utility
WORKDIR /data
ENTRYPOINT ["leitmotif"]
CMD ["--help"]
