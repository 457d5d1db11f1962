PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
KERNELS := $(shell find ebcore -name '*.pyx' -o -name '*.pxd' -o -name '*.h')

.PHONY: demo test lint test-browser test-sanitizers test-packaging test-galaxy test-shed test-galaxy-form clean

demo: $(VENV)/installed
	mkdir -p demo
	$(BIN)/ebcore call -f test-data/ref.fa --haploids 20 -o demo/calls.vcf --table demo/calls.tsv \
		--report demo/report.html test-data/pool1.bam test-data/pool2.bam test-data/pool3.bam
	$(BIN)/ebcore call -f test-data/cross/ref.fa --samples test-data/cross/samples.tsv -o demo/cross.vcf
	$(BIN)/ebcore compare demo/cross.vcf --samples test-data/cross/samples.tsv --window 400 -o demo/differences.tsv \
		--peaks demo/peaks.bed --report demo/comparison.html
	$(BIN)/ebcore diversity -f test-data/ref.fa --haploids 20 --window 1000 -o demo/diversity.tsv --pairs demo/fst.tsv \
		--report demo/diversity.html test-data/pool1.bam test-data/pool2.bam test-data/pool3.bam
	@echo "Open demo/report.html for the calls, and demo/diversity.html for the diversity of their pools."
	@echo "demo/comparison.html shows a cross with a locus planted at chr2:1000."

test: $(VENV)/installed-test
	$(BIN)/pytest

lint: $(VENV)/installed-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	PATH="$(abspath $(BIN)):$$PATH" cython-lint $(filter-out %.h,$(KERNELS))
	$(BIN)/mypy

# Needs Chromium on PATH.
test-browser: $(VENV)/installed-test $(VENV)/installed-browser
	$(BIN)/pytest -m browser

# Builds wheels, and installs them in new environments.
test-packaging: $(VENV)/installed-test
	$(BIN)/pytest -m packaging

test-sanitizers:
	PYTHON=$(PYTHON) tests/sanitizers/run.sh

test-galaxy: $(VENV)/installed
	$(BIN)/python tests/galaxy/run.py test

test-shed: $(VENV)/installed
	$(BIN)/python tests/galaxy/run.py shed

# Needs Chromium on PATH.
test-galaxy-form: $(VENV)/installed
	$(BIN)/python tests/galaxy/run.py form

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/installed: pyproject.toml setup.py $(KERNELS) | $(BIN)/python
	@echo "Compiling ebcore. The first build takes a few minutes."
	$(BIN)/pip install --quiet --editable .
	$(BIN)/python -m compileall -q ebcore
	touch $@

# A dependency group of pyproject.toml.
$(VENV)/installed-%: $(VENV)/installed
	$(BIN)/pip install --quiet --upgrade 'pip>=25.1'
	$(BIN)/pip install --quiet --group $*
	touch $@

clean:
	rm -rf build demo .venv* *.egg-info
	find ebcore -name '*.so' -delete
