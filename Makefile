.DEFAULT_GOAL := help
.PHONY: help install paper-figures figures report sweep book live quick test test-long nbval lint notebooks lab bench quality replication

# From this file:
#   $(call needs,X)   installs mimobc and the extras X of pyproject.toml into .venv, once
#   $(PY), $(PYTEST)  that environment's Python, and pytest on all cores
#   $(RUN) ... $(SET) runs a notebook with papermill, and each NAME=value that you typed
#   $(MEASURE)        hands SEEDS and TABLE to a benchmark
include tools/setup.mk
# From this one: $(LIVE_PARTS) and $(LINTER), which are empty without npm
include tools/npm.mk

SIX := $(sort $(wildcard notebooks/*.ipynb))
OTHERS := $(sort $(wildcard notebooks/beyond/*.ipynb))
NOTEBOOKS := $(SIX) $(OTHERS)
FIGURES := notebooks/5_simulation_results.ipynb $(wildcard notebooks/beyond/comparison.ipynb)
SLOWEST_FIRST := $(lastword $(SIX)) $(filter-out $(lastword $(SIX)),$(SIX))
NBVAL := $(PYTEST) --dist loadgroup --no-loadscope-reorder --nbval --nbval-current-env

help: ## list these targets
	@awk -F ':.*## ' '/^[a-z-]+:.*## / {printf "make %-14s %s\n", $$1, $$2}' Makefile

install: $(call needs,paper headless fast cluster lab book bench nbval test browser lint) $(LIVE_PARTS) $(LINTER) ## install everything; each other target installs only what it needs

# This one target imports the package from the clone. Only a survey or a file needs its libraries.
paper-figures: $(call needs,$(if $(filter-out 0,$(value SURVEY) $(value survey))$(value FILE)$(value file),headless,paper)) ## rebuild the paper's two figures [SEED=3 SAMPLES=5000 USERS=3 RATES=4 ERROR_VARIANCE=0.3 FILE=h.mat OUT=dir]
	@$(RUN) $(FIGURES) --only notebooks/5_simulation_results.ipynb --default out=figures $(SET)

figures: paper-figures $(call needs,fast) ## the same, and then the comparison with other designs
	@$(RUN) $(FIGURES) --only notebooks/beyond/comparison.ipynb --unless file correlation \
		--default out=figures $(SET)

report: $(call needs,headless fast) ## design for your own channels [FILE=h.mat AXES=user,sample,rx,tx RATES=2,2]
	@$(RUN) notebooks/beyond/own_channels.ipynb $(SET)

sweep: $(call needs,headless fast $(if $(value SCHEDULER)$(value scheduler),cluster)) ## average over channel draws [DRAWS=50 OUT=dir SCHEDULER=tcp://127.0.0.1:8786]
	@$(RUN) notebooks/beyond/sweep.ipynb \
		--default out=figures draws=50 samples=1000 starts=3 $(SET)

book: $(call needs,book) $(LIVE_PARTS) ## build the notebooks and docs as a static site
	@rm -rf build/book build/doctrees
	$(PY) -m sphinx --quiet --fail-on-warning --conf-dir docs --doctree-dir build/doctrees . build/book
	@echo "Open build/book/index.html in a browser. Its live page needs a server: make live"

live: book ## build the book, and serve it with its live page to this computer
	@exec $(PY) tools/serve.py

quick: $(call needs,headless fast test) ## run the tests that are not marked as slow
	$(PYTEST) --dist worksteal -m "not slow and not long"

test: $(call needs,headless fast test nbval) ## run the tests, and nbval on the paper's six notebooks
	$(NBVAL) -m "not long" $(SLOWEST_FIRST) tests

# The book's tests are one group, because each worker would build the book again.
test-long: $(call needs,headless fast cluster test nbval book browser) ## test make, the book, Dask and stopped runs, and the other notebooks
	$(PYTEST) --dist loadgroup -m long
	$(NBVAL) $(OTHERS)

nbval: $(call needs,headless fast nbval) ## rerun every notebook, and compare with its stored outputs
	$(NBVAL) $(NOTEBOOKS)

lint: $(call needs,lint) $(LINTER) ## run ruff on all Python, mypy on the source, and Biome on the JavaScript
	$(PY) -m ruff check .
	$(PY) -m ruff format --check .
	$(PY) -m mypy
	$(if $(HAS_NPM),$(BIOME) check --error-on-warnings docs/book tests/book,$(NO_LINTER))

notebooks: $(call needs,headless fast) ## refresh the notebooks' stored outputs
	@IPYTHONDIR=$(call quoted,$(CURDIR)/build/ipython) $(PY) notebooks/run.py --refresh $(NOTEBOOKS)

lab: $(call needs,headless fast lab) ## open the notebooks in JupyterLab
	$(PY) -m jupyterlab notebooks/1_introduction.ipynb --ServerApp.root_dir=.

bench: $(call needs,fast bench) $(if $(filter live,$(TABLE)),$(call needs,browser) book) ## time mimobc beside SciPy's SLSQP [SEEDS=20 TABLE=direct]
	$(PY) benchmarks/run.py $(MEASURE)

quality: $(call needs,fast) ## measure the power saved, and how often rates hold [SEEDS=20 TABLE=power]
	$(PY) benchmarks/quality.py $(MEASURE)

replication: $(call needs,headless fast) ## repeat the runs that the docs count, and rewrite docs/runs/ [TABLE=starts]
	$(PY) benchmarks/replication.py $(if $(TABLE),--table $(TABLE))
