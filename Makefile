PYTHON ?= python3
VENV ?= .venv
DEMO ?= demo
BIN := $(VENV)/bin
LEITMOTIF := $(BIN)/leitmotif

.PHONY: install demo test lint check-install checkpoint clean

install: $(VENV)/.installed

$(VENV)/.installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable '.[dev]'
	touch $@

demo: install
	$(LEITMOTIF) corpus generate --out $(DEMO)/corpus
	$(LEITMOTIF) train --data $(DEMO)/corpus --out $(DEMO)/run --overwrite experiment=demo
	$(LEITMOTIF) evaluate $(DEMO)/run --data $(DEMO)/corpus --pictures $(DEMO)/pictures
	$(LEITMOTIF) export $(DEMO)/run --out $(DEMO)/model.onnx --overwrite
	$(LEITMOTIF) detect $(DEMO)/corpus/audio/P6 --model $(DEMO)/model.onnx --out $(DEMO)/detections \
		--format csv,audacity,png --report --truth $(DEMO)/corpus/instances/P6 --overwrite

test: install
	OMP_NUM_THREADS=1 $(BIN)/pytest --numprocesses 2 --dist loadfile

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

check-install:
	PYTHON=$(PYTHON) bash .ci/check-install

checkpoint: install
	LEITMOTIF=$(LEITMOTIF) bash recipes/demo.sh

clean:
	rm -rf $(DEMO) build dist
