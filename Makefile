PYTHON ?= python3
BIN := .venv/bin
TYPES := mypy-linux mypy-win32 mypy-darwin

.PHONY: run test test-slow lint $(TYPES) bench bench-peers browser

run: .venv/installed
	$(BIN)/fitscape $(ARGS)

# The linear algebra is small, and its idle threads would spin on the other worker's core.
# Files go in order of name, so that the browser's, which are long, do not start last.
PYTEST := OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -n 2 --dist loadfile --no-loadscope-reorder

# Some tests of every area, and one walk in Chromium.
test: .venv/installed browser
	$(PYTEST) -m "not slow" $(ARGS)

# All the others: statistical tests, exhaustive pairings and the rest of the browser's.
test-slow: .venv/installed browser
	$(PYTEST) -m slow $(ARGS)

lint: .venv/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(MAKE) --no-print-directory -j3 $(TYPES)
	$(BIN)/lint-imports

# A change of platform would empty mypy's cache, so each has its own.
$(TYPES): mypy-%: .venv/installed
	$(BIN)/mypy --platform $* --cache-dir .mypy_cache/$*

.venv/installed: requirements.txt pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Fitscape needs Python 3.11 or later: set PYTHON.")'
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet -r requirements.txt
	$(BIN)/pip install --quiet --no-deps --editable .
	$(BIN)/fitscape surface franke-westerhoff --free chi --points 2 >/dev/null 2>&1  # compiles the kernels
	touch $@

# Browser tests use $CHROMIUM, or a Chromium on the PATH, or else Playwright's own.
browser: .venv/installed
	@if [ -n "$$CHROMIUM" ] || command -v chromium >/dev/null || command -v google-chrome >/dev/null; then :; \
	elif [ "$$(id -u)" = 0 ] && command -v apt-get >/dev/null; then \
		apt-get update -qq && apt-get install -y -qq chromium; \
	else $(BIN)/playwright install chromium; fi

bench: .venv-peers/installed browser
	@.venv-peers/bin/python -m benchmarks $(ARGS)

bench-peers: .venv-peers/installed
	@.venv-peers/bin/python -m benchmarks.race $(ARGS)

# The peers' environment sees everything in .venv and adds nothing to it.
# Like their pins on libraries, their caps on the version of Python are set aside.
SITE_PACKAGES := -c 'import sysconfig; print(sysconfig.get_path("purelib"))'
WITH_PROJECT := -c 'import os, sysconfig; print(sysconfig.get_path("purelib"), os.getcwd(), sep="\n")'
.venv-peers/installed: benchmarks/peers.txt .venv/installed
	$(BIN)/python -m venv --clear --without-pip .venv-peers
	$(BIN)/pip --python .venv-peers/bin/python install --quiet --no-deps --ignore-requires-python -r $<
	$(BIN)/python $(WITH_PROJECT) >"$$(.venv-peers/bin/python $(SITE_PACKAGES))/fitscape.pth"
	touch $@
