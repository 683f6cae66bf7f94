# Turns a plan into a Markdown table of who gains and loses what. It runs on jq 1.6 and later, and on gojq.
#
#   terraform plan -json -out=plan > plan.log
#   terraform show -json plan > plan.json
#   jq -rs -f access-changes.jq plan.json plan.log
#
# It also takes plan.json alone, but only the log names the grants below a project and the content that go.

# --- Text. A string may be anyone's, and becomes a code span. The script's own words are {words: ...}.

# Control characters, line ends, and the marks that reorder text become spaces.
def printable:
  explode | map(if . < 32 or (. >= 127 and . < 160) or (. >= 8232 and . <= 8238) or (. >= 8294 and . <= 8297) then 32 else . end) | implode;

# Renderers disagree on a backslash before an escaped pipe, so the two are set apart.
def code:
  (printable | split("\\|") | join("\\ |") | split("|") | join("\\|")) as $text
  | ("`" | until(. as $fence | $text | contains($fence) | not; . + "`")) as $fence
  | if $fence == "`" and $text != "" then "`\($text)`" else "\($fence) \($text) \($fence)" end;

def later: "known after apply";
def cell: if . == null then later elif type == "object" then .words else code end;
def lower: if type == "string" then ascii_downcase else . end;
def is_ascii: explode | all(. < 128);
def upper: if type == "string" then ascii_upcase else . end;
def among($list): . as $item | any($list[]?; . == $item);

# --- Facts. Each is about a place: {who, where, tool}. What is held on both sides cancels out, and a remark stays.

def holds($side; $topic; $value): . + {side: $side, topic: $topic, value: $value};
def undecided($topic; $declared): holds("unknown"; $topic; $declared);
def loses($words): . + {loses: $words};
def gains($words): . + {gains: $words};

def is_access: among([null, "", "none", "missing", "through its people"]) | not;
def is_role: is_access and (among(["waits for the account", "withheld from another account of this name"]) | not);

# The tools whose entry in a map only the apply can tell.
def unknown_tools($marks; $before):
  if $marks == true then (.after.tools // []) + ($before // {} | keys) | unique | if . == [] then null else .[] end
  else $marks | objects | to_entries[] | select(.value == true) | .key end;

# The tools that a resource leaves. Where only the apply can tell, its maps are unknown too.
def left_tools: select(any(.unknown.tools | ..; . == true) | not) | ((.before.tools // []) - (.after.tools // []))[];

# The facts of a map from tools to roles. The input is the resource's change.
def roles($place; $before; $after; $marks; $declared):
  ($before // {} | to_entries[] | select(.value | is_role) | . as $entry | $place + {tool: .key} | holds("before"; "role"; $entry.value)),
  ($after // {} | to_entries[] | select(.value | is_access) | . as $entry | $place + {tool: .key} | holds("after"; "role"; $entry.value)),
  ($place + {tool: unknown_tools($marks; $before)} | undecided("role"; $declared | lower));

def effects: .after.effects[]? | .who |= lower;

# What people held before a new resource covered them.
def former_roles($where): effects | . as $effect | {who, where: $where, tool} | holds("before"; "role"; $effect.before);

def expiry($place; $before; $after; $is_unknown; $had_role):
  $place
  | if $is_unknown then gains("an end date, \(later)")
    elif $before == $after then empty
    elif $had_role | not then select($after) | gains("until \($after | code)")
    elif $after and ($before == null or $after < $before) then loses("access from \($after | code) on")
    else gains("access from \($before | code) on" + if $after then ", until \($after | code)" else "" end) end;

def may_hold($access; $marks): any($access[]?; is_access) or $marks == true or any($marks[]?; .);

# A resource's destruction or creation. Both for one place do not cancel out: the destroy may go first.
def fate($place): if .after == null then $place + {fate: "destroyed"} elif .before == null then $place + {fate: "created"} else empty end;

def renaming($place):
  select(.before and .after.username and (.before.username | lower) != (.after.username | lower)) | . as $change
  | $place | loses("the name \($change.before.username | code)"), gains("the name \($change.after.username | code)");

# --- The resources.

def member($renamed):
  (.after // .before) as $member
  | {who: ($member.username | lower | if . then $renamed[.] // . else . end), where: ($member.project | upper)} as $place
  | roles($place; .before.access; .after.access; .unknown.access; .after.role), former_roles($place.where), fate($place), renaming($place),
    (select(.after == null) | $place + {removed: true}),
    (select(may_hold(.after.access; .unknown.access))
      | expiry($place; .before.expires_at; .after.expires_at; .unknown.expires_at; any(.before.access[]?; is_role) or any(effects; true)));

def group:
  (.after // .before) as $group
  | {who: (if $group.group then "group \($group.group | lower)" else null end), where: ($group.project | upper)} as $place
  | roles($place; .before.access; .after.access; .unknown.access; .after.role), former_roles($place.where), fate($place);

# jq lowers ASCII alone, so any other username is looked up among the provider's own spellings. No regex takes İ for i.
def username($known):
  lower | if . == null or is_ascii or among($known) then . else
    (split("İ") | join("i")) as $name | first($known[] | select(length == ($name | length) and test("^\\Q\($name)\\E$"; "i"))) // $name
  end;

# A roster with its names in lower case, and those that the run renames under their new names.
def spelled($known; $renamed):
  def name: username($known) | if . then $renamed[.] // . else . end;
  def names: if . then with_entries(.key |= name) else . end;
  def groups: if . then with_entries(.key |= lower) else . end;
  if . == null then . else
    .members |= names | .expires_at |= names | .access |= names | .group_access |= groups | .ignore = [.ignore[]? | name]
    | .groups |= (groups | if . then map_values(.people |= if . then map(name) else . end) else . end)
    | .listed = ((.members // {} | keys) + [.groups[]?.people[]? | values] - .ignore | map({(.): true}) | add // {})
  end;

def entry($key): if type == "object" then .[$key] else . end;
def in_tools($tools): . // {} | with_entries(select(.key | among($tools)));

def roster_people($where):
  . as $roster | ([effects | {(.who): true}] | add) as $present
  | (.before.access // {} | keys) + (.after.access // {} | keys) + (.after.members // {} | keys) | unique[]
  | select(among($roster.after.ignore) | not) as $who | {who: $who, where: $where} as $place | $roster
  # Where a roster leaves a tool, it removes only those whom it lists.
  | (if .before.listed[$who] then .before.access[$who] else .before.access[$who] | in_tools($roster.after.tools) end) as $before
  | (.unknown.access | entry($who)) as $marks
  | roles($place; $before; .after.access[$who]; $marks; .after.members[$who]),
    (select(may_hold(.after.access[$who]; $marks))
      | expiry($place; .before.expires_at[$who]; .after.expires_at[$who]; .unknown.expires_at | entry($who); any($before[]?; is_role) or $present[$who]));

# A group's own roles, and the same for each of its people, where those are given.
def roster_groups($where):
  . as $roster
  | [effects | select(.who | startswith("group "))] as $present
  | (.before.group_access // {} | keys) + (.after.group_access // {} | keys) | unique[] | . as $name | $roster
  # A roster that stops managing groups removes only those that it listed.
  | select(.after.groups or .before.groups[$name])
  | {who: "group \($name)", where: $where} as $place
  | {before: (.before.groups[$name].people // .after.groups[$name].people), after: (.after.groups[$name].people // .before.groups[$name].people)} as $people
  | (if .before.groups[$name] then .before.group_access[$name] else .before.group_access[$name] | in_tools($roster.after.tools) end) as $before
  | roles($place; $before; .after.group_access[$name]; null; null),
    ($present[] | select(.who == $place.who) | . as $effect | $place + {tool} | holds("before"; "role"; $effect.before))
  | ., . + {who: $people[.side][]?, through: $name};

# Of a roster that cannot be planned yet: who goes, and the declarations that differ or are unknown.
def deferred_roster($where):
  def going($place; $held): if $held then roles($place; $held; null; null; null) else $place | loses("all that they hold") end;
  def names($attribute): (.after[$attribute] // {} | keys) + (.unknown[$attribute] | if type == "object" then keys else [] end) | unique[];
  ({who: null, where: $where} | gains("a new or a different role")),
  ( names("members") as $who | {who: $who, where: $where} as $place | .after.members[$who] as $role
    | (select($role == null or ($role | lower) != (.before.members[$who] | lower)) | roles($place; .before.access[$who]; null; true; $role)),
      expiry($place; .before.expires_at[$who]; .after.expires_at[$who]; .unknown.expires_at | entry($who); any(.before.access[$who][]?; is_role)) ),
  ( names("groups") as $name | .before.groups[$name] as $before | .after.groups[$name] as $after
    | ($after.role == null or ($after.role | lower) != ($before.role | lower)) as $differs
    | (select($differs) | roles({who: "group \($name)", where: $where}; .before.group_access[$name]; null; true; $after.role)),
      ($after.people[]? | values | select($differs or (among($before.people) | not)) | {who: ., where: $where, through: $name} | undecided("role"; $after.role | lower)) ),
  (.after.removals[]? as $who | going({who: $who, where: $where}; .before.access[$who])),
  ((.after.group_removals[]? | lower) as $name | going({who: "group \($name)", where: $where}; .before.group_access[$name])),
  ( [left_tools] as $left
    | ((.before.listed // {} | keys[]) as $who | roles({who: $who, where: $where}; .before.access[$who] | in_tools($left); null; null; null)),
      ((.before.groups // {} | keys[]) as $name | roles({who: "group \($name)", where: $where}; .before.group_access[$name] | in_tools($left); null; null; null)) );

def roster($renamed):
  ((.before.access // {}) + (.after.access // {}) | keys) as $known
  | .before |= spelled($known; $renamed) | .after |= spelled($known; {})
  | (.unknown.members, .unknown.expires_at) |= (if type == "object" then with_entries(.key |= username($known)) else . end)
  | .unknown.groups |= (if type == "object" then with_entries(.key |= lower) else . end)
  | ((.after // .before).project | upper) as $where
  | if .unknown.access == true then deferred_roster($where) else roster_people($where), roster_groups($where), former_roles($where) end,
    fate({who: ((.after // .before) | (.listed | keys[]), "group \(.groups // {} | keys[])"), where: $where}),
    {who: (if .after then .after.removals[]? else .before.listed | keys[] end), where: $where, removed: true};

def robot:
  . as $change | (.after // .before) as $robot
  | {who: (if $robot.name then "robot \($robot.name | lower)" else null end), where: ($robot.project | upper)} as $place
  | roles($place; .before.access; .after.access; .unknown.access; .after.role), fate($place),
    (("before", "after") as $side | .[$side].credentials // {} | to_entries[]
      | select(.value | among(["missing", "outdated", "someone else's entry"]) | not) | .value as $name | (.key | split(".")) as [$keeper, $tool]
      | select($side == "after" or $change.unknown.credentials != true)
      | $place + {tool: $tool} | holds($side; "delivery to \($keeper)"; $name)),
    (select(.unknown.credentials == true) | $place | gains("deliveries, \(later)")),
    (select(.before and .after) | unknown_tools(.unknown.logins; null) | select(. and ($change.before.access[.] | is_access))
      | $place + {tool: .} | loses("its secret"), gains("a new secret")),
    (("before", "after") as $side | .[$side].rotate_after_days | values | "\(.) days" as $age | $place | holds($side; "rotation after"; $age));

# Takes an account's words apart. A name or an organization gives no access, and may imitate the rest, so those go first.
def account($user):
  gsub(", (name|organization) is \"(\\\\.|[^\"\\\\])*\""; "")
  | (split(", portal role is ") as [$rest, $role] | $rest | split(", e-mail is ") as [$rest, $address]
    | {state: ($rest | rtrimstr(", system administrator")), is_admin: ($rest | endswith(", system administrator")),
       address: ($address // $user.email | lower), portal_role: $role});

def user:
  . as $change | (.after // .before) as $user
  | {who: ($user.username | lower), where: {words: "account"}} as $place
  | { before: ((.before.accounts // {} | map_values(account($change.before))) + ([effects | {(.tool): (.before | account($user))}] | add)),
      after: (.after.accounts // {} | with_entries(select(.value)) | map_values(account($user))) } as $accounts
  | ( ("before", "after") as $side | $accounts[if $side == "before" then "after" else "before" end] as $other
      | $accounts[$side] | to_entries[] | select(.value.state | among(["missing", "not managed"]) | not)
      | .value as $account | ($other[.key].state | is_access) as $lasts | $place + {tool: .key}
      | (select($lasts or $account.state != "locked") | holds($side; "state"; $account.state)),
        (select($account.is_admin) | holds($side; "right"; "system administrator")),
        (select($lasts) | if $account.address then holds($side; "address"; $account.address) else undecided("address"; null) end) ),
    ($place + {tool: unknown_tools(.unknown.accounts; .before.accounts)}
      | undecided("state"; if $user.locked then "locked" else null end), (select($accounts.before[.tool // ""].is_admin) | undecided("right"; null))),
    (effects | select(.after != "") | . as $effect | $place + {tool} | gains($effect.after | split(", with ") | last | code)),
    ( ("before", "after") as $side | (first($accounts[$side][].portal_role | values) // .[$side].portal_role | lower) as $role
      | select($role and $role != "user") | $place + {where: {words: "portal"}} | holds($side; "role"; $role) ),
    (select(.unknown.portal_role) | $place + {where: {words: "portal"}} | undecided("role"; null)),
    ( select(.before and .after)
      | (select(.unknown.password_wo_version or .before.password_wo_version != .after.password_wo_version) | $place | loses("the password"), gains("a new password")),
        (select(.after.send_invitation != false and .before.send_invitation != true) | $place | gains("an invitation by mail")),
        (select(.unknown.accounts == true and (.before.email | lower) != (.after.email | lower)) | $place | gains("address \($user.email | cell)")) ),
    (select(.before == null and $user.adopt_existing) | $place | gains("any account that has this name, with the address \($user.email | cell)")),
    (select($user.on_destroy == "delete") | $place + {tool: left_tools} | loses("the account itself")),
    fate($place), renaming($place);

def project($renamed):
  . as $change | (.after // .before) as $project | ($project.key | upper) as $where
  | {who: {words: "the project"}, where: $where} as $itself
  | ( effects | . as $effect | {who: ($renamed[.who] // .who), where: $where, tool}
      | ["", "retired: no write"] as $nothing
      | (select($effect.before | among($nothing) | not) | loses($effect.before | code)),
        (select($effect.after | among($nothing) | not) | gains($effect.after | code)) ),
    (select(.unknown.effects == true or (.before and .unknown.objects == true)) | $itself | gains(later)),
    # Objects are named too, since a change of one can reach people whom no effect names.
    ( select(.before and .after.objects) | (.before.objects // {} | keys) + (.after.objects | keys) | unique[]
      | select($change.before.objects[.] != $change.after.objects[.]) | . as $key | split(".") as $path | ($path[1:] | join(".")) as $object
      | select(($path[0] | among($change.before.tools) and among($change.after.tools)) and ($object | among(["name", "description"]) | not))
      # Under keep_visibility no object tells of it.
      | select($change.before.keep_visibility == $change.after.keep_visibility or ($change.before.objects[$key] and $change.after.objects[$key]))
      | $itself + {tool: $path[0]}
      | (select($change.before.objects[$key] | is_access) | loses("\($object): \($change.before.objects[$key])" | code)),
        (select($change.after.objects[$key] | is_access) | gains("\($object): \($change.after.objects[$key])" | code)) ),
    ( {who: {words: "everyone"}, where: $where, tool: left_tools}
      | if $project.on_destroy == "retire" then select($change.before.retired | not) | loses("write: the project is retired")
        elif $project.on_destroy == "delete" then loses("all access: the project is deleted with its content")
        else loses("all access: the empty project is deleted") end );

# --- The plan and its log.

# A replacement is a destruction and a creation. What is only forgotten stays as it is.
def changes:
  .resource_changes[]? | select(.mode == "managed") | {type, address} + (.change
  | (select(.actions == ["update"]) | {before, after, unknown: .after_unknown}),
    (select(any(.actions[]; . == "delete")) | {before}),
    (select(any(.actions[]; . == "create")) | {after, unknown: .after_unknown}))
  | (.before, .after) |= (if .username then [.id | strings | split("/") | last | values] as $known | .username |= username($known) else . end);

def facts($renamed):
  if .type == "devops_user" then user
  elif .type == "devops_project" then project($renamed)
  elif .type == "devops_project_member" then member($renamed)
  elif .type == "devops_project_members" then roster($renamed)
  elif .type == "devops_project_group" then group
  elif .type == "devops_project_robot" then robot
  else {who: {words: "not known"}, where: .type} | gains("this table does not cover the resource") end;

# A robot's own resource does not change when its project is retired or reactivated.
def retired_robots($changes):
  [.resource_changes[]? | select(.type == "devops_project_robot") | .change | select(all(.before, .after; (.role | lower) == "developer")) | .after] as $robots
  | $changes[] | select(.type == "devops_project" and .before and .after and .before.retired != .after.retired) | .after as $project
  | $robots[] | select((.project | upper) == ($project.key | upper)) | {who: "robot \(.name | lower)", where: (.project | upper), tool: .tools[]?}
  | if $project.retired == false then gains("write" | code) else loses("write" | code) end;

# The losses that only warnings name: a destroyed resource has no attributes, and those of an update go by state alone.
def warned_losses:
  [.detail | split("\n")[1:][] | ltrimstr("  ") | ltrimstr("- ") | select(. != "")] as $items | .detail as $detail | .summary
  | ( capture("^(?<tool>[A-Za-z]+): (?<who>.+) loses grants below (?<where>[A-Z0-9]+)$") + {what: $items[]}),
    ( capture("^(?<tool>[A-Za-z]+): access ends with the project (?<where>[A-Z0-9]+)$")
      + ($items[] | split(": ") | {who: .[0], what: (.[1:] | join(": "))}) ),
    ( capture("^(?<tool>[A-Za-z]+): the content of (?<where>[A-Z0-9]+) will be deleted$")
      + {who: {words: "the project"}, what: ($detail | split(" holds ")[1:] | join(" holds ") | rtrimstr(", which applying deletes for good."))} )
  | .what as $what | {who: (.who | lower), where, tool: (.tool | lower)} | loses($what | code);

# --- The table.

# What differs between the sides of one topic in one tool, as remarks.
def compare:
  def side($name): [.[] | select(.side == $name) | .value] | unique;
  def parts($topic): if $topic == "role" then split(", ") else [.] end;
  def beyond($others; $topic): [$others[] | parts($topic)[]] as $kept | .[] | parts($topic) - $kept | select(. != []) | join(", ");
  (.[0] | {who, where, tool}) as $place | .[0].topic as $topic | side("after") as $after
  | (if $topic | among(["role", "state", "right"]) then "" else "\($topic) " end) as $lead
  | (if .[0].through then " through \("group \(.[0].through)" | code)" else "" end) as $tail
  # Grants that are left without a role stay when a role is given.
  | [side("before")[] | select($after == [] or (startswith("no role, but ") | not)) | ltrimstr("no role, but ")] as $before
  | if side("unknown") != [] then
      (side("unknown")[] as $declared | $place | gains($lead + if $declared then "\($declared | code)\($tail), \(later)" else later + $tail end)),
      ($before[] as $value | $place | loses("perhaps \($lead)\($value | code)"))
    else
      (($before | beyond($after; $topic)) as $value | $place | loses($lead + ($value | code) + $tail)),
      (($after | beyond($before; $topic)) as $value | $place | gains($lead + ($value | code) + $tail))
    end;

def column($name):
  map(select(.[$name])) | group_by(.[$name])
  | map(.[0][$name] + (map(.tool | values) | unique | if . == [] then "" else " (\(join(", ")))" end)) | join("; ");

# One row from the facts of one person in one place, if anything changes for them.
def row($has_log):
  . as $facts | (.[0] | {who, where}) as $place
  | [ (map(select(.side)) | group_by([.tool, .topic, .through])[] | compare), (.[] | select(.loses or .gains)),
      (select($place.who and any(.[]; .fate == "destroyed") and any(.[]; .fate == "created"))
        | $place | loses("whatever a destroy takes: it is destroyed and created again")) ]
  | if . == [] and ($has_log | not) and any($facts[]; .removed) then [$place | loses("any grants below the project")] else . end
  | select(. != []) | "| \($place.who | cell) | \($place.where | cell) | \(column("loses")) | \(column("gains")) |";

# The attributes of a change that should have given a row. One that is not listed here is in doubt, so a new one is too.
def doubts:
  def harmless: [
    "id", "name", "description", "first_name", "last_name", "organization", "type", "external_id", "renamed_from", "adopt_existing", "on_destroy",
    "require_password_change", "send_invitation", "ignore", "max_removals", "account_ids", "project_ids", "rotate_at", "unfinished",
    # The rows are made from these, in the provider's own spelling.
    "tools", "access", "group_access", "accounts", "objects", "credentials", "logins", "effects", "removals", "group_removals"];
  def meaning: if among([false, "", [], {}]) then null else walk(if type == "object" then with_entries(.key |= lower) else lower end) end;
  . as $change
  | if .after == null then select(any(.before.access | .. | strings; is_role)) | "access"
    elif .before == null then select(.after.expires_at | meaning) | "expires_at"
    else .before + .after + .unknown | keys - harmless | .[] | . as $name
      | select(any($change.unknown[$name] | ..; . == true) or ($change.before[$name] | meaning) != ($change.after[$name] | meaning))
    end;

def verdict($changes):
  [$changes[] | [doubts | code] as $names | select($names != []) | "- \(.address | code): \($names | join(", "))"]
  | if . == [] then "Nobody gains or loses access." else "No gain or loss was found, but these changes could hold one. Read them in the plan:", "", .[] end;

def table($warnings; $has_log):
  [changes] as $changes
  | ([$changes[] | select(.type == "devops_user" and .before and .after.username) | {(.before.username | lower): (.after.username | lower)}] | add // {}) as $renamed
  # A tool that has left the provider block keeps all that it holds.
  | (reduce ($warnings[] | select(.address) | {address} + (.summary | capture("^The tool (?<tool>[a-z]+) is forgotten$"))) as $left ({}; .[$left.address] += [$left.tool])) as $forgotten
  | [($changes[] | .address as $address | facts($renamed) | select(.tool | among($forgotten[$address]) | not)), retired_robots($changes), ($warnings[] | warned_losses)]
  | [group_by([.who, .where])[] | row($has_log)] as $rows
  | if $rows == [] then verdict($changes)
    else "| Who | Where | Loses | Gains |", "|---|---|---|---|", $rows[],
      (select($has_log | not) | "", "Made without the plan's log, which names the grants below a project that go with a role, and deleted content.")
    end;

# No text can leave an indented block.
def listing($heading):
  select(. != []) | "", "**\($heading)**", (unique_by([.summary, .detail])[] | "", ("\(.summary)\n\(.detail)" | split("\n")[] | "    " + printable));

(if type == "array" then . else [.] end)
| map(select(.planned_values))[0] as $plan
| map(select(.type == "diagnostic") | .diagnostic | .detail //= "") as $diagnostics
| ($diagnostics | map(select(.severity == "warning"))) as $warnings
| ($diagnostics | map(select(.severity == "error"))) as $errors
| any(.[]; .type == "version") as $has_log
| if $errors != [] or $plan.errored then "The plan failed, so there is nothing to apply.", ($errors | listing("Errors"))
  elif $plan then $plan | table($warnings; $has_log)
  else error("the input holds no plan: give it the output of terraform show -json <plan file>") end,
  ($warnings | listing("Warnings"))
