name: Drift and audit

on:
  schedule:
    - cron: "17 5 * * *"
  workflow_dispatch:

permissions:
  contents: read

jobs:
  audit:
    # The runner must reach the tools.
    runs-on: self-hosted
    env:
      PROVIDER_URL: ${{ vars.PROVIDER_URL }}
      PROVIDER_SHA256: ${{ vars.PROVIDER_SHA256 }}
      DEVOPS_GITEA_URL: ${{ vars.DEVOPS_GITEA_URL }}
      DEVOPS_GITEA_TOKEN: ${{ secrets.DEVOPS_GITEA_TOKEN }}
      # A tool that is down is reported as unreadable, which fails the job, and the others are still audited.
      DEVOPS_ON_OUTAGE: continue
      # These need only read the state.
      AWS_ACCESS_KEY_ID: ${{ secrets.STATE_ACCESS_KEY_ID }}
      AWS_SECRET_ACCESS_KEY: ${{ secrets.STATE_SECRET_ACCESS_KEY }}
    steps:
      - uses: actions/checkout@v4
      # Copy this script from examples/plan-review.
      - run: sh install-provider.sh
      - uses: hashicorp/setup-terraform@v3
        with:
          terraform_wrapper: false
      # Leave this step out if your configuration has its backend. Without the state, every resource reads as drift.
      - name: Name the state that your applies use
        run: |
          cat >backend.tf <<'END'
          terraform {
            backend "s3" {
              bucket = "example-terraform-state"
              key    = "devops/estate.tfstate"
              region = "eu-central-1"
            }
          }
          END
      - run: terraform init -input=false
      - run: sh audit.sh
      # The report names everyone's access: keep this repository private.
      - uses: actions/upload-artifact@v4
        if: ${{ !cancelled() }}
        with:
          name: audit-${{ github.run_number }}-${{ github.run_attempt }}
          path: report/
          retention-days: 90
