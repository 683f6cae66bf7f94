#!/bin/sh
# Applies in every tool that answers, so that an outage delays no expiry, rotation or lock in the others.
# Needs jq. Set TERRAFORM=tofu for OpenTofu. Arguments go to the apply.
# Exits 1 if the apply failed, and 2 if it succeeded but a change has not reached every tool.
set -u
terraform=${TERRAFORM:-terraform}

fail() {
  echo "$1" >&2
  exit 1
}

command -v jq >/dev/null || fail "jq is not installed, so nothing was applied."
DEVOPS_ON_OUTAGE=continue "$terraform" apply -input=false -auto-approve "$@" || exit 1

state=$("$terraform" show -json) || fail "The state cannot be read, so changes may be unfinished."
unfinished=$(printf '%s' "$state" | jq -r '
  .values.root_module // empty | recurse(.child_modules[]?) | .resources[]?
  | select((.type | startswith("devops_")) and (.values.unfinished | length > 0))
  | "  \(.address): \(.values.unfinished | join(", "))"') || fail "The state cannot be read, so changes may be unfinished."

if [ -n "$unfinished" ]; then
  printf 'These changes have not reached a tool that was down. The next run tries again.\n%s\n' "$unfinished" >&2
  exit 2
fi
