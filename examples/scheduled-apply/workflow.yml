name: Expiry, rotation and drift

on:
  schedule:
    - cron: "7 0 * * *"
  workflow_dispatch:

permissions:
  contents: read

concurrency: devops-state

jobs:
  apply:
    # The runner must reach the tools.
    runs-on: self-hosted
    env:
      PROVIDER_URL: ${{ vars.PROVIDER_URL }}
      PROVIDER_SHA256: ${{ vars.PROVIDER_SHA256 }}
      # And likewise for the other tools, and for your backend.
      DEVOPS_GITEA_URL: ${{ vars.DEVOPS_GITEA_URL }}
      DEVOPS_GITEA_TOKEN: ${{ secrets.DEVOPS_GITEA_TOKEN }}
    steps:
      - uses: actions/checkout@v4
      # Copy this script from examples/plan-review.
      - run: sh install-provider.sh
      - uses: hashicorp/setup-terraform@v3
        with:
          terraform_wrapper: false
      # Your configuration needs a backend. Without the state, every resource is planned as new.
      - run: terraform init -input=false
      - run: sh apply.sh
