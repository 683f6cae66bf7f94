#!/bin/sh
# Posts comment.md on a pull request in GitHub or Gitea, or on a merge request in GitLab. Needs curl.
# COMMENT_URL is the API's URL for its comments, and COMMENT_TOKEN a token that may add one.
set -eu
: "${COMMENT_URL:?set it to the API URL for the comments of the pull request}" "${COMMENT_TOKEN:?set it to a token that may comment}"

if [ ! -s comment.md ]; then
  echo "There is no comment.md to post. Run review.sh first." >&2
  exit 1
fi

body=$(mktemp)
trap 'rm -f "$body"' EXIT
# A review has no control character but the line end, so JSON needs no more than this.
{
  printf '{"body": "'
  sed 's/[\\"]/\\&/g; s/$/\\n/' comment.md | tr -d '\n'
  printf '"}'
} > "$body"

# The token goes through standard input, where no list of processes shows it.
status=$(printf 'Authorization: Bearer %s\n' "$COMMENT_TOKEN" |
  curl --silent --show-error --output /dev/null --write-out '%{http_code}' \
    --header @- --header 'Content-Type: application/json' --data-binary "@$body" "$COMMENT_URL")
if [ "$status" != 201 ]; then
  echo "The comment was not posted: the server answered $status. Check COMMENT_URL and the rights of COMMENT_TOKEN." >&2
  exit 1
fi
