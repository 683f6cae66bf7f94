name: Test

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

# These run on a plain clone. It lacks the vendors' specs and recordings, so the checks against them skip; .ci/run has them.
jobs:
  lint:
    runs-on: ubuntu-latest
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-go@v5
        with:
          go-version-file: go.mod
      - uses: hashicorp/setup-terraform@v3
        with:
          terraform_version: 1.11.4
          terraform_wrapper: false
      - run: make lint
      - name: Check that docs/ is up to date
        run: make docs && git add --intent-to-add docs && git diff --exit-code -- docs

  test:
    runs-on: ubuntu-latest
    timeout-minutes: 90
    steps:
      - uses: actions/checkout@v4
        with:
          fetch-depth: 0 # the tests build earlier releases from the history
      - uses: actions/setup-go@v5
        with:
          go-version-file: go.mod
      - uses: actions/setup-java@v4
        with:
          distribution: temurin
          java-version: 17
      - uses: hashicorp/setup-terraform@v3
        with:
          terraform_version: 1.11.4
          terraform_wrapper: false
      - name: Keep the test servers between runs
        uses: actions/cache@v4
        with:
          path: ~/.cache/terraform-provider-devops
          key: servers-${{ runner.os }}-${{ hashFiles('internal/dev/programs/**') }}
      - run: make test
