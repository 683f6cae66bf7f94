name: Follow the directory

on:
  schedule:
    - cron: "7 * * * *"

concurrency: devops-state

jobs:
  apply:
    # The runner must reach the tools.
    runs-on: self-hosted
    env:
      PROVIDER_URL: ${{ vars.PROVIDER_URL }}
      PROVIDER_SHA256: ${{ vars.PROVIDER_SHA256 }}
      # And likewise for the other tools.
      DEVOPS_GITEA_URL: ${{ vars.DEVOPS_GITEA_URL }}
      DEVOPS_GITEA_TOKEN: ${{ secrets.DEVOPS_GITEA_TOKEN }}
      TF_VAR_gitea_auth_source_id: ${{ vars.GITEA_AUTH_SOURCE_ID }}
    steps:
      - uses: actions/checkout@v4
      # Copy this script from examples/plan-review.
      - run: sh install-provider.sh
      - uses: hashicorp/setup-terraform@v3
      # Export your directory to people.auto.tfvars.json here. The step must fail if the export is incomplete.
      - run: terraform init -input=false
      - run: terraform apply -input=false -auto-approve
