output "declared" {
  description = "What the file declares, without what it leaves to the resources' defaults."
  value = {
    people = { for username, person in local.estate.people : username => {
      for attribute, value in person : attribute => value if value != null
    } }
    # JSON makes an object of the members. State holds one, and a map would plan as a change.
    projects = { for key, project in local.estate.projects : key => {
      for attribute, value in project : attribute => jsondecode(jsonencode(value)) if value != null
    } }
  }
}

# It names no resource, so that a plan can audit while changes are pending.
output "audit" {
  description = "The arguments of devops_audit that follow from the file, under their names."
  value = {
    expected              = { for key, project in local.estate.projects : key => project.members }
    expected_groups       = local.groups
    expected_repositories = { for key, project in local.estate.projects : key => project.repositories if project.repositories != null }
    expected_robots       = { for key, project in local.estate.projects : key => keys(coalesce(project.robots, {})) }
    expected_users        = { for username, person in local.estate.people : username => { email = person.email, external_id = person.external_id, technical = person.type == "technical" } }
    expires_at            = { for key, project in local.estate.projects : key => project.expires_at if project.expires_at != null }
  }
}

locals {
  unfinished_tools = merge(
    { for username, user in devops_user.person : "user ${username}" => user.unfinished },
    { for key, project in devops_project.project : "project ${key}" => project.unfinished },
    { for key, list in devops_project_members.project : "members of ${key}" => list.unfinished },
    { for id, robot in devops_project_robot.robot : "robot ${id}" => robot.unfinished },
  )
  unfinished = [for name, tools in local.unfinished_tools : "${name}: ${join(", ", tools)}" if length(coalesce(tools, [])) > 0]
}

# No resource depends on this output, so it fails an apply without holding up a member list. It does not
# fail the next plan: that has an update for whatever is unfinished, which makes the value unknown.
output "finished" {
  description = "True once every change has reached all of its tools."
  value       = length(local.unfinished) == 0

  precondition {
    condition     = length(local.unfinished) == 0
    error_message = "These changes, locks included, have not reached a tool that was down. Apply again when it is back.\n  ${join("\n  ", local.unfinished)}"
  }
}
