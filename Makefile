.DEFAULT_GOAL := help
.PHONY: help install paper-figures figures report sweep book quick test test-long nbval lint notebooks lab bench quality replication
# Prerequisites run in their order, and two pips must not write to .venv at once.
.NOTPARALLEL:

# An exported PYTHON may be empty, and ?= would keep that.
BASE_PYTHON := $(if $(strip $(PYTHON)),$(PYTHON),python3)
quoted = '$(subst ','\'',$1)'
# A path may have spaces, and so may a command such as `py -3`. Only a path gets quotes.
ifneq ($(shell test -f $(call quoted,$(BASE_PYTHON)) && echo path),)
BASE_PYTHON := $(call quoted,$(BASE_PYTHON))
endif
ifneq ($(and $(CONDA_PREFIX),$(filter mimobc,$(notdir $(CONDA_DEFAULT_ENV) $(CONDA_PREFIX)))),)
BIN := $(CONDA_PREFIX)/bin
stamps =
else
BIN := .venv/bin
stamps = $(addprefix .venv/has-,$1)
endif
# A target names the extras of pyproject.toml that it needs. A stamp marks each as installed.
needs = $(call stamps,package $1)
PY := "$(BIN)/python"
NOTEBOOKS := $(sort $(wildcard notebooks/*.ipynb)) $(sort $(wildcard notebooks/beyond/*.ipynb))
FIGURES := notebooks/5_simulation_results.ipynb notebooks/beyond/comparison.ipynb
NBVAL := --nbval
CORES := $$($(PY) -c 'from mimobc.beyond.parallel.cores import core_count; print(core_count())')
PYTEST := $(PY) -m pytest -q --numprocesses $(CORES) --maxprocesses 8

# A kernel named python3 in the user's home must not stand in for this environment's.
export JUPYTER_PREFER_ENV_PATH := 1
# Nor another clone's package, where clones share an environment.
export PYTHONPATH := $(if $(PYTHONPATH),$(PYTHONPATH):)$(CURDIR)
# tools/install.py compiles no module, so Python must keep those that it compiles itself.
unexport PYTHONDONTWRITEBYTECODE
# Another notebook's plotting backend may be missing here, and a kernel sets its own.
unexport MPLBACKEND

# Every NAME=value typed after `make` goes to the notebook as plain text, and the
# notebook refuses what it does not know. Its parameters may be in the environment too.
NOT_PARAMETERS := PYTHON% MPLBACKEND MIMOBC_% OPENBLAS_% OMP_% MKL_% NUMBA_% CONDA_% PIP_%
TYPED := $(filter-out $(NOT_PARAMETERS),$(foreach name,$(.VARIABLES),$(if $(findstring command,$(origin $(name))),$(name))))
unexport TYPED $(TYPED)
RUN := exec $(PY) notebooks/run.py --environment
SET = --set $(foreach name,$(TYPED),$(call quoted,$(name)=$(value $(name))))
MEASURE = $(if $(SEEDS),--seeds $(SEEDS)) $(if $(TABLE),--table $(TABLE))

help: ## list these targets
	@awk -F ':.*## ' '/^[a-z-]+:.*## / {printf "make %-14s %s\n", $$1, $$2}' Makefile

install: $(call needs,headless fast cluster lab book bench nbval test browser lint) ## put everything into .venv; each other target installs only what it needs

# This one target imports the package from the clone, and so need not install it.
paper-figures: $(call stamps,headless) ## rebuild the paper's two figures [SEED=3 SAMPLES=5000 USERS=3 RATES=4 ERROR_VARIANCE=0.3 OUT=dir]
	@$(RUN) $(FIGURES) --only $(firstword $(FIGURES)) --default out=figures $(SET)

figures: paper-figures $(call needs,fast) ## the same, and then the comparison with other designs
	@$(RUN) $(FIGURES) --only $(lastword $(FIGURES)) --default out=figures $(SET)

report: $(call needs,headless fast) ## design for your own channels [FILE=h.mat AXES=user,sample,rx,tx RATES=2,2]
	@$(RUN) notebooks/beyond/own_channels.ipynb $(SET)

sweep: $(call needs,headless fast $(if $(value SCHEDULER)$(value scheduler),cluster)) ## average over channel draws [DRAWS=50 OUT=dir SCHEDULER=tcp://127.0.0.1:8786]
	@$(RUN) notebooks/beyond/sweep.ipynb \
		--default out=figures draws=50 samples=1000 starts=3 $(SET)

book: $(call needs,book) ## build the notebooks and docs as a static site
	@rm -rf build/book build/doctrees
	$(PY) -m sphinx --quiet --fail-on-warning --conf-dir docs --doctree-dir build/doctrees . build/book
	@echo "Open build/book/index.html in a browser."

quick: $(call needs,headless fast test) ## run the tests that are not marked as slow
	$(PYTEST) --dist worksteal -m "not slow and not long"

test: $(call needs,headless fast test nbval) ## run the tests: pytest, then nbval
	$(PYTEST) --dist worksteal -m "not long"
	@$(MAKE) --no-print-directory nbval

# The book's tests are one group, because each worker would build the book again.
test-long: $(call needs,headless fast cluster test book browser) ## run the tests that need a browser, Dask or a killed process
	$(PYTEST) --dist loadgroup -m long

# The kernels already fill the cores, so further BLAS threads would only wait.
nbval: $(call needs,headless fast nbval) ## rerun every notebook, and compare with its stored outputs
	OPENBLAS_NUM_THREADS=1 $(PYTEST) --dist loadscope $(NBVAL) --nbval-current-env $(NOTEBOOKS)

lint: $(call needs,lint) ## run ruff on code, tests and notebooks, and mypy on mimobc/
	$(PY) -m ruff check .
	$(PY) -m ruff format --check .
	$(PY) -m mypy

notebooks: $(call needs,headless fast) ## refresh the notebooks' stored outputs
	@$(PY) notebooks/run.py --refresh $(NOTEBOOKS)

lab: $(call needs,headless fast lab) ## open the notebooks in JupyterLab
	$(PY) -m jupyterlab notebooks/1_introduction.ipynb --ServerApp.root_dir=.

bench: $(call needs,fast bench) ## time mimobc beside SciPy's SLSQP [SEEDS=20 TABLE=direct]
	$(PY) benchmarks/run.py $(MEASURE)

quality: $(call needs,fast) ## measure the power saved, and how often rates hold [SEEDS=20 TABLE=power]
	$(PY) benchmarks/quality.py $(MEASURE)

replication: $(call needs,headless fast) ## repeat the runs that the docs count, and rewrite docs/runs/ [TABLE=starts]
	$(PY) benchmarks/replication.py $(if $(TABLE),--table $(TABLE))

.venv/created: requirements.txt pyproject.toml
	@$(BASE_PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("mimobc needs Python 3.11 or later; name one with PYTHON=...")'
	@echo "Building .venv. Each target installs what it needs there, once."
	@$(BASE_PYTHON) -m venv .venv
	@# The pip that comes with Python 3.11 takes almost twice as long as the pinned one.
	@$(PY) -m pip install --quiet --disable-pip-version-check --no-compile --constraint requirements.txt pip
	@touch $@

.venv/has-%: .venv/created
	@echo "Installing: $*"
	@$(PY) tools/install.py $*
	@touch $@

.venv/has-fast: .venv/created
	@echo "Installing: fast, and compiling its kernel"
	@$(PY) tools/install.py fast
	@# Matplotlib builds its font cache now, or it would say so in a notebook's output.
	@$(PY) -c 'import matplotlib.figure, mimobc; mimobc.minimize_power([[[[1.0], [1.0]]]], 1)'
	@touch $@
