PYTHON ?= $(shell command -v python3.11 || command -v python3)
VENV ?= .venv
BIN := $(VENV)/bin
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check

.PHONY: demo test lint docs benchmark accuracy words nir-check lava-check wheel

demo: $(VENV)/.core  ## Locate seven sounds and save binloc-demo.png
	$(BIN)/binloc demo

test: $(VENV)/.dev  ## Run the tests; those on measured data need `binloc data fetch`
	$(BIN)/python -m pytest $(ARGS)

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

docs: $(VENV)/.dev  ## Build the manual and the API reference into site/
	$(BIN)/mkdocs build --strict

benchmark: $(VENV)/.dev $(VENV)-brian2/.brian2  ## Time everything, and write docs/speed.md
	$(BIN)/python benchmarks/speed.py --brian2 $(VENV)-brian2/bin/python --write docs/speed.md

accuracy: $(VENV)/.dev  ## The tables of the manual's accuracy; needs `binloc data fetch`
	$(BIN)/python benchmarks/gate.py
	$(BIN)/python benchmarks/accuracy.py
	$(BIN)/python benchmarks/rooms.py
	$(BIN)/python benchmarks/tracking.py
	$(BIN)/python benchmarks/spacemap.py
	$(BIN)/python benchmarks/gated.py
	$(BIN)/python benchmarks/microcontroller.py
	$(BIN)/python benchmarks/loihi_learning.py
	$(BIN)/python benchmarks/robot.py
	$(BIN)/python benchmarks/arrays.py
	$(BIN)/python benchmarks/bare.py
	$(BIN)/python benchmarks/diagnosis.py
	$(BIN)/python benchmarks/separation.py --table files --table stream --table walking
	$(BIN)/python benchmarks/confidence.py --plot docs/images/reliability.png

words: $(VENV)/.dev $(VENV)-whisper/.whisper  ## Whisper's word errors, before and after separating
	BINLOC_WHISPER=$(VENV)-whisper/bin/python $(BIN)/python benchmarks/separation.py --table words

nir-check: $(VENV)/.dev $(VENV)-nir/.nir  ## Run the exported NIR graphs in Norse and snnTorch
	$(BIN)/python benchmarks/nir_tools.py $(VENV)-nir/bin/python

lava-check: $(VENV)/.dev $(VENV)-lava/.lava  ## Compare the emulator's learning with Lava's
	$(BIN)/python benchmarks/lava_learning.py $(VENV)-lava/bin/python

wheel: $(VENV)/.dev
	rm -rf build dist
	$(BIN)/python -m build --wheel

$(VENV)/.core: setup.cfg
	$(PYTHON) -m venv $(VENV)
	$(PIP) --editable .
	touch $@

$(VENV)/.dev: $(VENV)/.core
	$(PIP) --editable ".[all,dev]"
	touch $@

# Brian2 2.9 needs NumPy below 2.4, so it gets an environment of its own.
$(VENV)-brian2/.brian2:
	$(PYTHON) -m venv $(@D)
	$(@D)/bin/python -m pip install --quiet "numpy<2.4" scipy setuptools brian2 brian2hears
	touch $@

$(VENV)-whisper/.whisper:
	$(PYTHON) -m venv $(@D)
	$(@D)/bin/python -m pip install --quiet torch==2.13.0 transformers scipy
	touch $@

# Lava runs on Python 3.10 alone.
LAVA_PYTHON ?= python3.10
$(VENV)-lava/.lava:
	$(LAVA_PYTHON) -m venv $(@D)
	$(@D)/bin/python -m pip install --quiet lava-nc==0.10.0
	touch $@

# Norse asks for torchvision, which it does not need here.
$(VENV)-nir/.nir:
	$(PYTHON) -m venv $(@D)
	$(@D)/bin/python -m pip install --quiet torch==2.13.0 snntorch==1.0.0 nirtorch==2.6 nir==1.0.8 \
		matplotlib
	$(@D)/bin/python -m pip install --quiet --no-deps norse==1.1.0
	touch $@
