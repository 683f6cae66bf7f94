#!/bin/sh
# Changes nothing, and leaves a report in $REPORT. Needs jq. Set TERRAFORM=tofu for OpenTofu.
# Set SINCE to the access.json or access.csv of an earlier report, and the page shows what has changed.
# Exits 1 if the audit did not run, 2 on drift, and 3 on findings or gaps without drift.
# Risky server settings are printed, and do not change the exit status.
set -u
terraform=${TERRAFORM:-terraform}
report=${REPORT:-report}

fail() {
  echo "The audit did not run: $1" >&2
  exit 1
}

# The binary that "init" installed. Set PROVIDER to use another.
installed_provider() {
  selected=$("$terraform" version -json |
    awk -F '"' '$2 == "platform" { platform = $4 } $2 ~ /\/devops$/ { release = $2 "/" $4 } END { print release "/" platform }')
  set -- "${TF_DATA_DIR:-.terraform}/providers/$selected"/terraform-provider-devops*
  echo "$1"
}

command -v jq >/dev/null || fail "jq is not installed."
# The saved plan holds the whole state and every variable, so it stays out of the report.
work=$(mktemp -d) || fail "there is no temporary directory."
trap 'rm -rf "$work"' EXIT
mkdir -p "$report" || fail "$report cannot be made."
# The earlier review may be the one that this run replaces.
[ -z "${SINCE:-}" ] || cp "$SINCE" "$work/since" || echo "The page will show no changes: $SINCE cannot be read." >&2
rm -f "$report/plan.txt" "$report/audit.json" "$report/access.csv" "$report/access.md" "$report/access.json" "$report/access.html"

"$terraform" plan -input=false -lock=false -no-color -var audit=true -out="$work/plan" >"$report/plan.txt" 2>&1 || {
  cat "$report/plan.txt"
  fail "the plan failed."
}
"$terraform" show -json "$work/plan" >"$work/plan.json" || fail "the plan cannot be read."

jq '.planned_values.outputs as $out | $out.audit.value + {
  read_at: $out.access.value.read_at,
  unreadable: $out.access.value.unreadable,
  drift: [.resource_changes[]? | select(.mode == "managed" and (.change.actions != ["no-op"] or .change.importing))
    | {address, actions: .change.actions}]
} | select(.findings and .unreadable)' "$work/plan.json" >"$work/audit.json"
[ -s "$work/audit.json" ] || fail "the outputs audit and access are missing, or not known before an apply."

{
  cp "$work/audit.json" "$report/audit.json" &&
    jq -j .planned_values.outputs.access.value.csv "$work/plan.json" >"$report/access.csv" &&
    jq -j .planned_values.outputs.access.value.markdown "$work/plan.json" >"$report/access.md" &&
    jq -c '.planned_values.outputs.access.value | if .rows then del(.csv, .markdown) else . end' "$work/plan.json" >"$report/access.json"
} || fail "the report cannot be written."

# The exit status tells of drift and findings, with or without the page.
set -- --audit "$report/audit.json" "$report/access.json"
[ ! -f "$work/since" ] || set -- --since "$work/since" "$@"
"${PROVIDER:-$(installed_provider)}" report "$@" >"$report/access.html" || {
  rm -f "$report/access.html"
  echo "$report/access.html was not written. The other files are complete." >&2
}

# The access review reads more than the audit does, so it can have gaps of its own.
open='def open: .findings + (.unreadable - [.accepted_findings[] | select(.kind == "unreadable") | {project, tool, subject, detail}]);'

jq -r "$open"'def words: "\(.kind // "unreadable"): \(.project) \(.tool): \(.subject): \(.why // .detail)" | gsub("[[:cntrl:]]"; " ");
  (.drift[] | "drift: \(.address): \(.actions | join(", "))"),
  (open | map(words) | unique[]),
  (.server_findings[]? | "server setting: \(.tool): \(.setting): \(.risk) \(.remedy)" | gsub("[[:cntrl:]]"; " ")),
  (.unused_accepted[] | "accepts nothing: " + words),
  "\(.drift | length) changes, \(.findings | length) findings, \(.accepted_findings | length) accepted."' "$report/audit.json"

jq -e '.drift == []' "$report/audit.json" >/dev/null || exit 2
jq -e "$open"'open == []' "$report/audit.json" >/dev/null || exit 3
