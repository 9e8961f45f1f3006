PYTHON ?= python3
VENV ?= .venv
DEMO ?= demo
BIN := $(VENV)/bin
LEITMOTIF := $(BIN)/leitmotif
PYTEST := OMP_NUM_THREADS=1 $(BIN)/pytest --numprocesses 2 --dist loadfile

# Tests start many processes, and without bytecode each would compile torch anew.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: install demo test test-slow lint check-install check-newest check-lowest checkpoint clean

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
	$(PYTEST) -m "not slow"

test-slow: install
	$(PYTEST) -m slow

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

check-install:
	PYTHON=$(PYTHON) bash .ci/check-install

check-newest:
	PYTHON=$$(.ci/newest-python "$(CURDIR)/build/python") bash .ci/check-install

check-lowest:
	PYTHON=$(PYTHON) VERSIONS=lowest bash .ci/check-install

checkpoint: install
	LEITMOTIF=$(LEITMOTIF) bash recipes/demo.sh

clean:
	rm -rf $(DEMO) build dist
