# Each target does its own set-up, in .venv. It needs Python 3.10+, CMake and a C++17 compiler.

PYTHON ?= python3
VENV ?= .venv
BIN := $(abspath $(VENV))/bin
PIP := $(BIN)/python -m pip --disable-pip-version-check install --quiet

# .venv has a ROS of its own, which must not meet one that the shell has sourced.
ifdef AMENT_PREFIX_PATH
unexport AMENT_PREFIX_PATH CMAKE_PREFIX_PATH LD_LIBRARY_PATH PYTHONPATH RMW_IMPLEMENTATION
endif
# The ROS wheels set this once they have put their environment's libraries on the path.
unexport _ROS_WHEELS_BOOTSTRAP_COMPLETE
export PATH := $(BIN):$(PATH)

NEEDS_NPM := command -v npm > /dev/null || { echo "This needs Node.js: apt install npm"; exit 1; }
NPM := npm install --no-save --no-audit --no-fund --ignore-scripts
# ESLint 10 needs a newer Node.js than Debian 12 has.
ESLINT_VERSION := 9.39.5
ESLINT_INSTALLED := build/eslint/.installed-$(ESLINT_VERSION)

# With the folders, so that deleting a file counts as a change.
SOURCES := CMakeLists.txt package.xml pyproject.toml setup.py \
	$(shell find action ccbs_planner cmake config core launch msg srv -name __pycache__ -prune -o -print)
CXX_FILES := $(shell find core test -name '*.cpp' -o -name '*.hpp' -o -name '*.h')
TESTS ?=
DEMO ?=
# Processes that run tests. Chosen tests run in pytest's own, so that -s and --pdb work.
JOBS ?= $(if $(TESTS),0,logical)
# By file, since the tests of one file may share their nodes or their browser.
PYTEST := $(BIN)/pytest --numprocesses $(JOBS) --maxprocesses 8 --dist loadfile

.PHONY: docs demo demo-nav2 demo-service demo-vda5050 page-picture virtual-vehicles test lint format sanitize sanitize-threads install clean

# From build/, since in the root the source folder would hide the installed package.
demo: install
	cd build && $(BIN)/python -m ccbs_planner.ros.demo ../config/warehouse.yaml --tasks 24 --page demo.html $(DEMO)

demo-nav2: install $(VENV)/.interfaces
	cd build && $(BIN)/python -m ccbs_planner.ros.demo_nav2 ../config/nav2_shift.yaml demo-nav2 $(DEMO)

demo-service: install
	cd build && $(BIN)/python ../examples/http/demo.py --journal demo-service.db --keep-tasks $(DEMO)

demo-vda5050: install virtual-vehicles
	$(BIN)/python examples/vda5050/demo.py build/demo-vda5050 $(DEMO)

# It needs chromium and chromedriver.
page-picture: install $(VENV)/.dev
	$(BIN)/python docs/operator_picture.py docs/images/operator.png

virtual-vehicles: build/node_modules/vda-5050-lib

test: install $(VENV)/.interfaces $(VENV)/.dev
	$(PYTEST) $(TESTS)

lint: $(VENV)/.dev $(ESLINT_INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache --no-logo
	$(BIN)/clang-format --dry-run --Werror $(CXX_FILES)
	NODE_PATH=build/eslint/node_modules build/eslint/node_modules/.bin/eslint ccbs_planner examples

docs: $(VENV)/.docs
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build --strict

format: $(VENV)/.dev
	$(BIN)/ruff check --select I --fix .
	$(BIN)/ruff format .
	$(BIN)/clang-format -i $(CXX_FILES)

# Python is not built with the sanitizers, so they are preloaded, and its own leaks are ignored.
sanitize: $(VENV)/.dev
	cmake -S . -B build/sanitize -DCCBS_ROS=OFF -DCCBS_SANITIZE=ON -DPython3_EXECUTABLE=$(BIN)/python
	cmake --build build/sanitize --parallel $${CMAKE_BUILD_PARALLEL_LEVEL:-2} > /dev/null
	rm -rf build/sanitize/stage
	cmake --install build/sanitize --prefix build/sanitize/stage > /dev/null
	LD_PRELOAD="$$($(CXX) -print-file-name=libasan.so) $$($(CXX) -print-file-name=libstdc++.so)" \
	ASAN_OPTIONS=detect_leaks=0 UBSAN_OPTIONS=print_stacktrace=1 \
	PYTHONPATH=$(abspath build/sanitize/stage/python) \
	$(PYTEST) --capture=sys $(or $(TESTS),test/planning)

# ThreadSanitizer needs its own build, and a fixed layout of memory.
sanitize-threads: $(VENV)/.dev
	cmake -S . -B build/threads -DCCBS_ROS=OFF -DCCBS_SANITIZE=thread -DPython3_EXECUTABLE=$(BIN)/python
	cmake --build build/threads --parallel $${CMAKE_BUILD_PARALLEL_LEVEL:-2} > /dev/null
	rm -rf build/threads/stage
	cmake --install build/threads --prefix build/threads/stage > /dev/null
	setarch -R env TSAN_OPTIONS=halt_on_error=1 OPENBLAS_NUM_THREADS=1 \
	LD_PRELOAD="$$($(CXX) -print-file-name=libtsan.so) $$($(CXX) -print-file-name=libstdc++.so)" \
	PYTHONPATH=$(abspath build/threads/stage/python) \
	$(PYTEST) --capture=sys $(or $(TESTS),test/planning/test_threads.py)

install: build/.installed

clean:
	rm -rf $(VENV) build *.egg-info

$(VENV)/.tools: $(filter-out %/dev.txt %/docs.txt,$(wildcard requirements/*.txt))
	@echo "Installing the dependencies into $(VENV)"
	$(PYTHON) -m venv $(VENV)
	$(PIP) $(addprefix -r ,$^)
	@touch $@

$(VENV)/.dev $(VENV)/.docs: $(VENV)/.%: $(VENV)/.tools requirements/%.txt
	$(PIP) -r requirements/$*.txt
	@touch $@

# The few types of Nav2, TF and Open-RMF that are needed, since PyPI has none of them.
$(VENV)/.interfaces: $(VENV)/.tools $(shell find test/interfaces -type f)
	@echo "Building the interfaces of Nav2, TF and Open-RMF"
	test/interfaces/build.sh $(abspath $(VENV)) build/interfaces > /dev/null
	@touch $@

build/node_modules/vda-5050-lib:
	@$(NEEDS_NPM)
	$(NPM) --prefix build vda-5050-lib@1.4.0

$(ESLINT_INSTALLED):
	@$(NEEDS_NPM)
	$(NPM) --prefix build/eslint eslint@$(ESLINT_VERSION) @eslint/js@$(ESLINT_VERSION) globals@17.15.1
	@touch $@

build/.installed: $(VENV)/.tools $(SOURCES)
	@echo "Building ccbs_planner; the first time takes a few minutes"
	CCBS_BUILD_DIR=$(abspath build/cmake) $(PIP) --no-build-isolation --no-deps .
	@touch $@
