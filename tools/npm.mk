# What the book's live page carries, and the linter for its JavaScript. All of it is
# pinned by hashes in tools/, and is downloaded into build/.

HAS_NPM := $(shell command -v npm 2>/dev/null)
LIVE_PARTS := $(if $(HAS_NPM),build/npm/live/installed build/numpy-wasm/installed)
LINTER := $(if $(HAS_NPM),build/npm/lint/installed)
BIOME := build/npm/lint/node_modules/.bin/biome
NO_LINTER := @echo "The JavaScript was not linted, because npm is missing."

# A failed download does not stop make, since the book can do without its live page.
# It leaves no stamp, so the next make tries again.
build/npm/%/installed: tools/npm/%/package.json tools/npm/%/package-lock.json
	@echo "Installing from npm: $*"
	@rm -rf $(@D) && mkdir -p $(@D) && cp $^ $(@D)
	-@cd $(@D) && npm ci --include=dev --ignore-scripts --no-audit --no-fund --loglevel=error >/dev/null && touch installed

build/numpy-wasm/installed: tools/numpy-wasm.txt
	@echo "Downloading: NumPy for WebAssembly"
	@rm -rf $(@D)
	-@$(PY) -m pip download --quiet --disable-pip-version-check --no-deps --only-binary :all: \
		--platform pyemscripten_2026_0_wasm32 --python-version 3.14 \
		--require-hashes --requirement $< --dest $(@D) && touch $@
