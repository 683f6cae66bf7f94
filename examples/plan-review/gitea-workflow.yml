# For Gitea Actions, as .gitea/workflows/review.yml. The runner needs Terraform, curl and Node.js.
name: Review access

on: pull_request

jobs:
  plan:
    # The plan runs the pull request's code with the tools' credentials: let only trusted people push branches here.
    runs-on: self-hosted
    env:
      PROVIDER_URL: ${{ vars.PROVIDER_URL }}
      PROVIDER_SHA256: ${{ vars.PROVIDER_SHA256 }}
      DEVOPS_GITEA_URL: ${{ vars.DEVOPS_GITEA_URL }}
      DEVOPS_GITEA_TOKEN: ${{ secrets.DEVOPS_GITEA_TOKEN }}
      # For backend "pg". A plan without the state shows everything as new.
      PG_CONN_STR: ${{ secrets.PG_CONN_STR }}
    steps:
      - uses: actions/checkout@v4
      - run: sh install-provider.sh
      - run: terraform init -input=false
      - run: sh review.sh
      - name: Post the table, or why the plan failed
        if: always()
        run: cat review.md && sh post-comment.sh
        env:
          COMMENT_URL: ${{ github.server_url }}/api/v1/repos/${{ github.repository }}/issues/${{ github.event.pull_request.number }}/comments
          COMMENT_TOKEN: ${{ github.token }}
