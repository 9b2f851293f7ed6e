# What the Makefile's targets stand on: the environment, its stamps, and the quoting of
# parameters. The Makefile says what each of the names does.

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

# An environment cannot be moved, and it cannot change its Python. venv records its place.
BUILT_AT := $(shell sed -n 's|^command = .* -m venv[^/]*||p' .venv/pyvenv.cfg 2>/dev/null)
MOVED := $(if $(BUILT_AT),$(shell test $(call quoted,$(BUILT_AT)) -ef .venv || echo yes))
BROKEN := $(shell test -L .venv/bin/python && ! test -x .venv/bin/python && echo yes)
version_of = "$$($1 --version 2>/dev/null)"
OTHER_PYTHON = $(shell test -x .venv/bin/python && test $(call version_of,.venv/bin/python) != $(call version_of,$(BASE_PYTHON)) && echo yes)
.PHONY: again

# Without PYTHON=, any version in .venv will do for as long as it is up to date.
.venv/created: requirements.txt pyproject.toml $(if $(MOVED)$(BROKEN)$(if $(strip $(PYTHON)),$(OTHER_PYTHON)),again)
	@$(BASE_PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("mimobc needs Python 3.11 or later; name one with PYTHON=...")'
	@echo Building .venv with $(call version_of,$(BASE_PYTHON)). Each target installs what it needs there, once.
	@$(BASE_PYTHON) -m venv $(if $(MOVED)$(BROKEN)$(OTHER_PYTHON),--clear .venv,.venv)
	@# The pip that comes with Python 3.11 takes almost twice as long as the pinned one.
	@$(PY) -m pip install --quiet --disable-pip-version-check --no-compile --no-user --constraint requirements.txt pip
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
