GO ?= go
VERSION ?= $(shell git describe --tags --always --dirty 2>/dev/null || echo devel)
ARCHES ?= amd64 arm64
RELEASE_FLAGS ?= -trimpath -ldflags=-s
DIST ?= build/dist
GENERATORS := internal/kernels/generate

.PHONY: build test lint generate dist bench elliptic figures slurm-test run-256 clean

# The three commands, in bin/.
build:
	$(GO) build -o bin/ ./cmd/...

# Tests that need MPI, Gmsh or VTK skip without them, unless CI=true.
test:
	$(GO) test ./...

lint:
	@unformatted=$$(gofmt -l .); test -z "$$unformatted" || { echo "needs gofmt: $$unformatted"; exit 1; }
	$(GO) vet ./...
	cd $(GENERATORS) && $(GO) vet ./...
	golangci-lint run
	cd $(GENERATORS) && golangci-lint run

# The SIMD kernels, which are committed.
generate:
	cd $(GENERATORS) && $(GO) generate ./...

# One archive for each architecture, in $(DIST).
dist: $(ARCHES:%=dist-%)

dist-%: NAME = lnks-$(VERSION)-linux-$*
dist-%:
	rm -rf "$(DIST)/$(NAME)"
	CGO_ENABLED=0 GOOS=linux GOARCH=$* $(GO) build $(RELEASE_FLAGS) -o "$(DIST)/$(NAME)/bin/" ./cmd/...
	cp -R README.md CONTRIBUTING.md CITATION.cff LICENSE docs examples jobs "$(DIST)/$(NAME)"
	tar -C "$(DIST)" --exclude='*_test.go' --owner=0 --group=0 -czf "$(DIST)/$(NAME).tar.gz" "$(NAME)"
	rm -rf "$(DIST)/$(NAME)"

# Against DOLFINx, PETSc and hypre. For example: make bench BENCH_FLAGS='--rows duct-small'
bench: build
	$(GO) build -o build/bench/bench ./bench
	. jobs/local/loopback.sh && build/bench/bench $(BENCH_FLAGS)

# Mittelmann's elliptic control problems, beside Ipopt (Debian: coinor-libipopt-dev).
# For example: make elliptic ELLIPTIC_FLAGS='--sides 25,50'
elliptic:
	mkdir -p build/elliptic
	$(CC) -O2 -o build/elliptic/ipopt experiments/elliptic/ipopt/elliptic.c $$(pkg-config --cflags ipopt) -lipopt -lm
	$(GO) build -o build/elliptic/ ./experiments/elliptic
	. jobs/local/loopback.sh && build/elliptic/elliptic --methods auto,ipopt $(ELLIPTIC_FLAGS)

# The manual's plots, and its picture of a report. The browser shows one local file, and resolves no host.
figures: build
	mkdir -p build/figures
	for method in lnks lnks-ii lnks-iii; do \
		bin/lnks-stokes --ranks 2 --method $$method --quiet --overwrite --out build/figures/$$method || exit; \
	done
	$(GO) run ./experiments/plots build/figures
	bin/lnks-stokes examples/cases/channel.toml --quiet --overwrite --out build/figures/channel
	cp build/figures/channel/slice.png docs/images/channel.png
	gmsh -3 examples/tutorial/step.geo -v 1 -o build/figures/step.msh
	bin/lnks-stokes examples/tutorial/step.toml --mesh build/figures/step.msh --quiet --overwrite --out build/figures/step
	chromium --headless --no-sandbox --disable-background-networking --host-resolver-rules='MAP * ~NOTFOUND' \
		--user-data-dir=build/figures/browser --hide-scrollbars --window-size=860,1370 --force-device-scale-factor=0.8 \
		--screenshot=docs/images/report.png "file://$(CURDIR)/build/figures/step/report.html"

# The pictures of the tutorials on the jet, the vessel and the manifold, from their own commands.
.PHONY: tutorial-figures
tutorial-figures: build
	rm -rf build/jet build/vessel build/manifold
	for page in jet vessel manifold; do \
		sed -n '/^```sh/,/^```/{/^```/!p}' docs/tutorials/$$page.md | PATH="$(CURDIR)/bin:$$PATH" sh -e || exit; \
	done
	cp build/jet/results/slice.png docs/images/jet.png
	cp build/vessel/results/slice.png docs/images/vessel.png
	cp build/jet/prices/tradeoff.png build/vessel/results/fit.png docs/images
	cp build/manifold/results/design.png docs/images/manifold.png

# The job scripts, through a real one-node SLURM that this target starts and stops.
slurm-test: build
	jobs/local/slurm-test

# mpirun -np 256 on this machine, against 2 ranks. For example: make run-256 STATES=1000000
run-256: build
	jobs/local/run-256 $(STATES)

clean:
	rm -rf bin build/dist

# Both MPIs on four test hosts of this machine, joined by TCP. Needs root and iproute2.
.PHONY: hosts-test
hosts-test: build
	jobs/local/hosts-test
