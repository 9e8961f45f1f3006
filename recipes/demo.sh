#!/usr/bin/env bash
# Makes checkpoints/demo.onnx from the generated corpus.
set -euo pipefail
cd "$(dirname "$0")/.."

"${LEITMOTIF:-leitmotif}" train --out runs/checkpoint --overwrite model=invariant trainer.max_steps=1200
cp runs/checkpoint/model.onnx checkpoints/demo.onnx
