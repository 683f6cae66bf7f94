name: Access

on:
  pull_request:
  push:
    branches: [main]
  # For a portal admin, to finish what an author's run could not.
  workflow_dispatch:

env:
  PROVIDER_URL: ${{ vars.PROVIDER_URL }}
  PROVIDER_SHA256: ${{ vars.PROVIDER_SHA256 }}
  DEVOPS_GITEA_URL: ${{ vars.DEVOPS_GITEA_URL }}
  # A variable of the repository, so that no pull request edits it.
  USERNAMES: ${{ vars.DEVOPS_USERNAMES }}

jobs:
  plan:
    if: github.event_name == 'pull_request'
    # The runner must reach the tools.
    runs-on: self-hosted
    # The plan runs the pull request's code with admin credentials: require an approval for this environment.
    environment: access-plan
    permissions:
      contents: read
      pull-requests: write
    env:
      DEVOPS_GITEA_TOKEN: ${{ secrets.DEVOPS_GITEA_TOKEN }}
      PG_CONN_STR: ${{ secrets.PG_CONN_STR }}
      TF_VAR_pipeline_key: ${{ secrets.PIPELINE_KEY }}
    steps:
      - uses: actions/checkout@v4
      - name: Name the author
        run: sh acting-user.sh >> "$GITHUB_ENV"
        env:
          AUTHOR_ID: ${{ github.event.pull_request.user.id }}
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

  apply:
    if: github.event_name != 'pull_request'
    runs-on: self-hosted
    # Limit this environment to the branch main.
    environment: access-apply
    concurrency: access-apply
    permissions:
      contents: read
      pull-requests: read
    env:
      DEVOPS_GITEA_TOKEN: ${{ secrets.DEVOPS_GITEA_TOKEN }}
      PG_CONN_STR: ${{ secrets.PG_CONN_STR }}
      TF_VAR_pipeline_key: ${{ secrets.PIPELINE_KEY }}
    steps:
      - uses: actions/checkout@v4
      - name: Refuse an old commit, which would undo later changes
        run: test "$(gh api "repos/$GITHUB_REPOSITORY/git/ref/heads/main" --jq .object.sha)" = "$GITHUB_SHA"
        env:
          GH_TOKEN: ${{ github.token }}
      - name: Name the author of the merged pull request, or who started the run
        run: |
          author=$GITHUB_ACTOR_ID
          if [ "$GITHUB_EVENT_NAME" = push ]; then
            author=$(gh api "repos/$GITHUB_REPOSITORY/commits/$GITHUB_SHA/pulls" --jq '.[] | select(.merge_commit_sha == env.GITHUB_SHA) | .user.id')
          fi
          AUTHOR_ID=$author sh acting-user.sh >> "$GITHUB_ENV"
        env:
          GH_TOKEN: ${{ github.token }}
      - uses: hashicorp/setup-terraform@v3
        with:
          terraform_wrapper: false
      - run: sh install-provider.sh
      - run: terraform init -input=false
      - run: sh review.sh
      - if: ${{ !cancelled() && hashFiles('review.md') != '' }}
        run: cat review.md >> "$GITHUB_STEP_SUMMARY"
      - run: terraform apply -input=false -lock-timeout=5m plan
