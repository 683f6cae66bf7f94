VERSION ?= 0.3.0
TASK = go run ./internal/dev/task
ACCEPTANCE = ./internal/acceptance
BELOW_THE_CLI = $$(go list ./... | grep -v /internal/acceptance)
SWEEP = go test -timeout 60m -run '^TestSweep' ./internal/reconcile
SEED ?= 1
STATEFUL = TF_ACC=1 go test -count 1 ./internal/stateful
RUNS ?= 500
STEPS ?= 40
# What Terraform and OpenTofu could do differently: plans, imports, unknown and write-only values, and the plan's JSON.
SMOKE = TestOnePersonThroughEightTools TestTheCompleteExample TestImportByID TestImportByIdentity \
	TestValuesThatAreUnknownAtPlan TestAPasswordIsSetOnlyWithANewVersion TestNoSecretGetsOut \
	TestAnExpiredBlockStaysValidAndALaterDateBringsItBack TestARobotPushesWithWhatJenkinsWasGiven \
	TestThePlanReviewTable TestTheYAMLExample TestThePackageInAMirror
SYSTEMS ?= $(shell sed -n 's/^ *goos: \[\(.*\)\]/\1/p' .goreleaser.yml | tr -d ,)
WORKFLOWS = $(shell grep -rl --include='*.yml' '^jobs:' .github examples)

.PHONY: help demo test test-quick test-unit test-race test-sample test-sweep test-stateful test-acceptance test-smoke \
	conformance lint cross docs bench install package sandbox sandbox-stop notice servers

help: ## List the targets
	@awk -F ':.*## ' '/^[a-z-]+:.*## / { printf "make %-16s %s\n", $$1, $$2 }' GNUmakefile

notice:
	@echo "Compiling. The first time, this fetches the Go modules and takes about 3 min on 2 cores."

# Builds Gitea and fetches Nexus. Without Java 17, Maven or slapd, it says which tests are skipped.
servers: notice
	@$(TASK) servers

demo: notice ## Apply examples/complete in the sandbox, try its robot, cause drift, report it and repair it
	@$(TASK) demo

test: test-unit test-sample test-acceptance ## Run all tests, with a sample of the fault sweep

test-quick: ## Run the core and the tools on simulators, without a real server or the CLI
	go test -short $(BELOW_THE_CLI)

test-unit: servers ## Run the tests below the CLI, on simulators and real servers
	@test -d "$${DEVOPS_REFERENCE_DIR:-../shared}" || echo "Skipping the checks against the vendors' specs and recordings: there is no ../shared or DEVOPS_REFERENCE_DIR."
	go test -timeout 60m -skip '^TestSweep' $(BELOW_THE_CLI)

# The vendors' specs are left to test-unit: they are slow to parse under the race detector.
# Gitea has no simulator, so its client runs against the real server.
test-race: export DEVOPS_REFERENCE_DIR = none
test-race: export DEVOPS_REQUIRE_REFERENCE =
test-race: servers ## Run the quick tests and Gitea's client with the race detector
	go test -race -short -timeout 60m $(BELOW_THE_CLI)
	go test -race -timeout 60m -run Conformance ./internal/tool/gitea

test-sample: servers ## Fail each kind of change once in each way, at requests that SEED picks
	$(SWEEP) -sweep.faults 8 -sweep.seed $(SEED)

test-sweep: servers ## Fail every request of every kind of change, in every tool
	$(SWEEP) -sweep.all

test-stateful: servers ## Judge RUNS random histories of STEPS changes and faults each, from SEED on
	$(STATEFUL) -timeout 0 -v -stateful.seed $(SEED) -stateful.runs $(RUNS) -stateful.steps $(STEPS) \
		-stateful.samples 4 -stateful.sample-steps $(STEPS)

test-acceptance: servers ## Run the tests that use the real CLI (TF_ACC_TERRAFORM_PATH picks one)
	@echo "Testing with $$($(TASK) cli)"
	TF_ACC=1 go test -count 1 -timeout 60m -parallel 4 $(ACCEPTANCE)
	$(STATEFUL) -run TestThroughTheRealCLI

test-smoke: servers ## Run a few of the acceptance tests, as for a second CLI
	@for name in $(SMOKE); do grep -qr "^func $$name(" $(ACCEPTANCE) || { echo "SMOKE names $$name, which is no test."; exit 1; }; done
	@echo "Testing with $$($(TASK) cli)"
	TF_ACC=1 go test -count 1 -timeout 60m -parallel 4 -run "^($$(echo $(SMOKE) | tr ' ' '|'))$$" $(ACCEPTANCE)

conformance: ## Run the tool suite against your own TEST server: TOOL=gitea, with DEVOPS_GITEA_*
	@test -n "$(TOOL)" || { echo "Name the tool, as in: make conformance TOOL=gitea"; exit 2; }
	go test -count 1 -timeout 60m -v ./internal/sandbox/conformance -run TestOwnServer -own-server $(TOOL) -repositories "$(REPOSITORIES)"

lint: notice ## Run gofmt, go vet, golangci-lint and actionlint
	@unformatted=$$(gofmt -l .); test -z "$$unformatted" || { echo "Run gofmt on: $$unformatted"; exit 1; }
	go vet ./...
	@# A shared cache replays another checkout's findings under its paths, where no nolint comment is found.
	@linter=$$($(TASK) program golangci-lint) && GOLANGCI_LINT_CACHE="$(CURDIR)/.lint-cache" "$$linter" run
	@# Its optional helpers are off, so that the result does not depend on what is installed.
	@linter=$$($(TASK) program actionlint) && "$$linter" -shellcheck= -pyflakes= $(WORKFLOWS)

cross: notice ## Compile for each operating system that a release has, or for SYSTEMS="windows darwin"
	@for system in $(SYSTEMS); do \
		echo "Compiling for $$system"; CGO_ENABLED=0 GOOS=$$system go build -o /dev/null . || exit 1; \
	done

docs: notice ## Generate docs/ from the schema, templates/ and examples/
	@$(TASK) docs

bench: notice ## Measure plan and apply (PARTS="gitea tools eight content scale lookup peer"; the last needs PEER_PROVIDER)
	@$(TASK) bench $(PARTS)

install: notice ## Install into ~/.terraform.d/plugins, where terraform init and tofu init find it
	@$(TASK) install $(VERSION)

package: notice ## Build the zip and checksums for this platform into dist/
	@$(TASK) package $(VERSION)

sandbox: notice ## Start every tool on loopback with empty data, and write .sandbox/env
	@$(TASK) sandbox-start

sandbox-stop: ## End the sandbox
	@$(TASK) sandbox-stop
