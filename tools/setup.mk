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
needs =
else
BIN := .venv/bin
# A target names the extras of pyproject.toml that it needs. A stamp marks each as installed.
needs = $(addprefix .venv/has-,$1)
endif
PY := "$(BIN)/python"
CORES := $$($(PY) -c 'import loky; print(loky.cpu_count())')
# The tests' processes already fill the cores, so further BLAS threads would only wait.
PYTEST := OPENBLAS_NUM_THREADS=1 $(PY) -m pytest -q --numprocesses $(CORES) --maxprocesses 8

# A kernel named python3 in the user's home must not stand in for this environment's.
export JUPYTER_PREFER_ENV_PATH := 1
# Nor another clone's package, where clones share an environment.
export PYTHONPATH := $(if $(PYTHONPATH),$(PYTHONPATH):)$(CURDIR)
# pip compiles no module, so Python must keep those that it compiles itself.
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

# Python compiles a module when it is first imported; pip would compile thousands more.
# A pip.conf may say `user = true`, which is an error in an environment.
INSTALL := $(PY) -m pip install --quiet --disable-pip-version-check --no-compile --no-user --constraint requirements.txt

# Make never deletes an environment, since it may be the user's own, or a shared one.
.PHONY: usable-venv
usable-venv:
	@sh tools/check-venv.sh $(if $(strip $(PYTHON)),$(BASE_PYTHON))

.venv/pyvenv.cfg: | usable-venv
	@$(BASE_PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("mimobc needs Python 3.11 or later; name one with PYTHON=...")'
	@echo "Building .venv with $$($(BASE_PYTHON) --version). Each target installs what it needs there, once."
	@test -f $@ || $(BASE_PYTHON) -m venv .venv

.venv/created: requirements.txt pyproject.toml | .venv/pyvenv.cfg
	@$(PY) -m pip --version >/dev/null 2>&1 || $(PY) -m ensurepip >/dev/null 2>&1 || \
		{ echo "make cannot use .venv, because it has no pip. Remove or rename .venv, and run make again." >&2; exit 1; }
	@$(INSTALL) pip setuptools
	@touch $@

# Only this one leaves out mimobc's own dependencies.
.venv/has-paper: .venv/created
	@echo "Installing: paper"
	@$(INSTALL) --group paper
	@touch $@

# A second --quiet hides setuptools' general warning about editable installs.
.venv/has-%: .venv/created
	@echo "Installing: $*"
	@$(INSTALL) --quiet --no-build-isolation --editable ".[$*]"
	@$(if $(filter fast,$*),$(WARM_UP))
	@touch $@

# Numba compiles the kernel now. Matplotlib builds its font cache, or it would say so in
# a notebook's output.
WARM_UP := $(PY) -c 'import matplotlib.figure, mimobc; mimobc.minimize_power([[[[1.0], [1.0]]]], 1)'
