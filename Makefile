# Every target installs what it needs first.
.PHONY: configure build setup setup-peers test test-unit test-slow check-all quick paper reproduce verify data lint sanitize sanitize-library sanitize-device fuzz \
	test-tools test-install test-bundle bundle wheel newest docs examples tools bench bench-scaling bench-peers bench-gpu check-peers clean
.NOTPARALLEL:

PYTHON := .venv/bin/python
PYTEST := $(PYTHON) -m pytest -q -rs --numprocesses $$(nproc)
FUZZ_SECONDS ?= 60
export JDRF DEVICE M D K N

build: configure
	cmake --build build --target driftmix --parallel $$(nproc)

configure:
	@scripts/setup.sh build
	@test -e build/build.ninja || cmake -S . -B build -G Ninja $(CMAKE_FLAGS)

setup:
	@scripts/setup.sh build run

setup-peers:
	@scripts/setup.sh peers

tools: build setup
	cmake --build build --target driftmix-validate driftmix-speed --parallel $$(nproc)

test: configure
	@scripts/setup.sh test
	cmake --build build --target driftmix driftmix-tests --parallel $$(nproc)
	$(PYTEST) --dist loadgroup -m "not tools and not slow"

# The library's tests in one file of tests/unit, such as `make test-unit OF=additive`.
test-unit: configure
	cmake --build build --target driftmix-tests --parallel $$(nproc)
	build/driftmix-tests --filenames-as-tags "[#$(or $(OF),$(error name a file of tests/unit, as in OF=additive))_test]"

# The manual's examples, and whole studies.
test-slow: build
	@scripts/setup.sh test
	$(PYTEST) --dist worksteal -m "slow and not tools"

# The tests that need R, LaTeX, a browser or Dask.
test-tools: build
	@scripts/setup.sh test tools
	$(PYTEST) --dist worksteal -m tools
	scripts/check_r.sh

# What is too slow to build for every change.
check-all: sanitize test-bundle test-install

bundle: configure
	@scripts/setup.sh bundle
	python3 scripts/bundle.py

test-bundle: bundle
	scripts/test_bundle.sh

wheel:
	scripts/wheel.sh

newest:
	scripts/newest.sh

docs: build
	@scripts/setup.sh docs
	$(PYTHON) scripts/manual/build_site.py build/site

# Runs the manual's examples, and rewrites their outputs, their figures, and what it quotes of results/.
examples: build
	@scripts/setup.sh test tools
	$(PYTHON) scripts/manual/run_examples.py
	$(PYTHON) -m scripts.replication.quoted --rewrite

quick: build setup
	scripts/reproduce.sh quick $(PARTS)

# The paper's own parts, which come first in `reproduce`.
paper: tools
	scripts/reproduce.sh paper $(PARTS)

data: setup
	scripts/reproduce.sh full data

# Reruns a sample of each study, and checks results/ and the figures in the manual.
verify: build setup
	$(PYTHON) -B -m scripts.replication.verify

reproduce: tools
	scripts/reproduce.sh full $(PARTS)

lint: configure
	@scripts/setup.sh lint
	scripts/lint.sh

# The fuzzer has a build of its own, as its counters would slow the tests down.
build-sanitize/build.ninja build-fuzz/build.ninja:
	@scripts/setup.sh build lint
	cmake -S . -B $(@D) -G Ninja -DCMAKE_CXX_COMPILER=clang++ -DCMAKE_BUILD_TYPE=Sanitize -DDRIFTMIX_BENCHMARKS=OFF \
		-DDRIFTMIX_SANITIZE=address,undefined -DDRIFTMIX_CUDA=OFF -DDRIFTMIX_FUZZ=$(if $(findstring fuzz,$@),ON,OFF)

sanitize: sanitize-library sanitize-device

sanitize-library: build-sanitize/build.ninja
	cmake --build build-sanitize --target driftmix-tests --parallel $$(nproc)
	build-sanitize/driftmix-tests

# Older ThreadSanitizers cannot cope with the address randomisation of newer kernels, so it is turned off where allowed.
sanitize-device: configure
	cmake --build build --target driftmix-device-tests --parallel $$(nproc)
	$$(setarch -R true 2>/dev/null && echo setarch -R) build/driftmix-device-tests

fuzz: build-fuzz/build.ninja
	cmake --build build-fuzz --target driftmix-fuzz --parallel $$(nproc)
	scripts/fuzz.sh $(FUZZ_SECONDS) $(READERS)

test-install: build
	@scripts/setup.sh test
	scripts/test_install.sh

bench: tools
	scripts/reproduce.sh full costs

bench-scaling: build
	scripts/reproduce.sh full scaling

bench-peers: tools
	scripts/reproduce.sh full peer_speed

bench-gpu: build
	scripts/reproduce.sh full gpu

check-peers: build setup
	scripts/reproduce.sh full peers

# Only what the compiler made. Raw runs, downloaded data and anything of your own in build/ stay.
clean:
	test ! -e build/build.ninja || cmake --build build --target clean
	rm -rf build/CMakeCache.txt build/CMakeFiles build/build.ninja build/bundle build/site
	rm -rf build-sanitize build-fuzz build-newest build-wheel
