#!/bin/sh
# Saves a plan in the file "plan", and writes its table, warnings and errors to review.md. Set TERRAFORM=tofu for OpenTofu.
# comment.md is the same, cut to the size of a comment. It exits as the plan did, or with 1 if there is no review.
set -eu
terraform=${TERRAFORM:-terraform}

# The binary that "init" installed. Set PROVIDER to use another.
installed_provider() {
  selected=$("$terraform" version -json |
    awk -F '"' '$2 == "platform" { platform = $4 } $2 ~ /\/devops$/ { release = $2 "/" $4 } END { print release "/" platform }')
  set -- "${TF_DATA_DIR:-.terraform}/providers/$selected"/terraform-provider-devops*
  echo "$1"
}

rm -f plan review.md comment.md
: > plan.json
status=0
DEVOPS_PLAN_RECORDS=1 "$terraform" plan -input=false -lock-timeout=5m -json -out=plan "$@" > plan.log || status=$?
# With -detailed-exitcode, a plan that has changes exits with 2.
if [ "$status" -eq 0 ] || [ "$status" -eq 2 ]; then
  "$terraform" show -json plan > plan.json
fi

if ! "${PROVIDER:-$(installed_provider)}" review plan.json plan.log > review.md; then
  echo "No review was written. Check that init has installed the provider, and read plan.log." >&2
  echo "**There is no review, so do not apply this plan.** The log of the job says why." > review.md
  status=1
fi

# Whole lines only, so that no code span is left open.
awk '
  (size += length + 1) > 60000 {
    if (folded) print "\n</details>"
    print "\n**This is not all.** The run has the rest, in review.md."
    exit
  }
  /^<details>/ { folded = 1 }
  { print }' review.md > comment.md
exit "$status"
