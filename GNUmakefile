VERSION ?= 0.2.0
TASK = go run ./internal/dev/task
ACCEPTANCE = ./internal/acceptance
WORKFLOWS = $(shell grep -rl --include='*.yml' '^jobs:' .github examples)

.PHONY: help demo test test-unit test-sweep test-acceptance conformance lint cross docs bench install package sandbox sandbox-stop notice servers

help: ## List the targets
	@awk -F ':.*## ' '/^[a-z-]+:.*## / { printf "make %-16s %s\n", $$1, $$2 }' GNUmakefile

notice:
	@echo "Compiling. The first time, this fetches the Go modules and takes about 3 min on 2 cores."

# Builds Gitea and fetches Nexus. Without Java 17, Maven or slapd, it says which tests are skipped.
servers: notice
	@$(TASK) servers

demo: notice ## Apply examples/complete in the sandbox, try its robot, cause drift and repair it
	@$(TASK) demo

test: test-unit test-sweep test-acceptance ## Run all tests

test-unit: servers ## Run the tests below the CLI, with the race detector
	@test -d "$${DEVOPS_REFERENCE_DIR:-../shared}" || echo "Skipping the checks against the vendors' specs and recordings: there is no ../shared or DEVOPS_REFERENCE_DIR."
	go test -race -timeout 60m $$(go list ./... | grep -v /internal/acceptance)

test-sweep: servers ## Fail every request of every kind of change, in every tool
	go test -timeout 60m -run '^TestSweep' ./internal/reconcile

test-acceptance: servers ## Run the tests that use the real CLI (TF_ACC_TERRAFORM_PATH picks one)
	@echo "Testing with $$($(TASK) cli)"
	TF_ACC=1 go test -count 1 -timeout 60m -parallel 4 $(ACCEPTANCE)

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

cross: notice ## Compile for each operating system that a release has
	@for system in $$(sed -n 's/^ *goos: \[\(.*\)\]/\1/p' .goreleaser.yml | tr -d ,); do \
		echo "Compiling for $$system"; CGO_ENABLED=0 GOOS=$$system go build -o /dev/null . || exit 1; \
	done

docs: notice ## Generate docs/ from the schema, templates/ and examples/
	@$(TASK) docs

bench: notice ## Measure plan and apply (PARTS="gitea tools eight content scale lookup"; PEER_PROVIDER names a peer's binary)
	@$(TASK) bench $(PARTS)

install: notice ## Install into ~/.terraform.d/plugins, where terraform init and tofu init find it
	@$(TASK) install $(VERSION)

package: notice ## Build the zip and checksums for this platform into dist/
	@$(TASK) package $(VERSION)

sandbox: notice ## Start every tool on loopback with empty data, and write .sandbox/env
	@$(TASK) sandbox-start

sandbox-stop: ## End the sandbox
	@$(TASK) sandbox-stop
