name: Review access

on: pull_request

permissions:
  contents: read
  pull-requests: write

jobs:
  plan:
    # The runner must reach the tools.
    runs-on: self-hosted
    # The plan runs the pull request's code with admin credentials: require an approval for this environment.
    environment: access
    env:
      PROVIDER_URL: ${{ vars.PROVIDER_URL }}
      PROVIDER_SHA256: ${{ vars.PROVIDER_SHA256 }}
      DEVOPS_GITEA_URL: ${{ vars.DEVOPS_GITEA_URL }}
      DEVOPS_GITEA_TOKEN: ${{ secrets.DEVOPS_GITEA_TOKEN }}
      # For backend "pg". A plan without the state shows everything as new.
      PG_CONN_STR: ${{ secrets.PG_CONN_STR }}
    steps:
      - uses: actions/checkout@v4
      - uses: hashicorp/setup-terraform@v3
        with:
          terraform_wrapper: false
      - run: sh install-provider.sh
      - run: terraform init -input=false
      - run: sh review.sh
      - name: Post the table, or why the plan failed
        if: ${{ !cancelled() && hashFiles('comment.md') != '' }}
        run: |
          cat review.md >> "$GITHUB_STEP_SUMMARY"
          sh post-comment.sh
        env:
          COMMENT_URL: ${{ github.event.pull_request.comments_url }}
          COMMENT_TOKEN: ${{ github.token }}
