variable "people" {
  description = "Everyone who works in the tools, by username, as the directory has them."
  type = map(object({
    email       = string
    first_name  = string
    last_name   = string
    external_id = optional(string)
  }))
}

variable "groups" {
  description = "The usernames in each of the directory's groups."
  type        = map(set(string))
}

# Whoever drops out of the map is locked, which also stops their tokens and keys.
resource "devops_user" "person" {
  for_each = var.people

  username    = each.key
  email       = each.value.email
  first_name  = each.value.first_name
  last_name   = each.value.last_name
  external_id = each.value.external_id
}

resource "devops_project" "pay" {
  key  = "PAY"
  name = "Payments"
}

resource "devops_project_members" "pay" {
  project    = devops_project.pay.key
  members    = { ada = "admin", ken = "viewer" }
  expires_at = { ken = "2099-03-31" }
  groups = {
    pay-devs = { role = "developer", people = var.groups["pay-devs"] }
  }

  # A joiner's account comes first, so that one apply also gives the role.
  depends_on = [devops_user.person]
}

output "access" {
  description = "What each person holds directly, by tool."
  value       = devops_project_members.pay.access
}

output "group_access" {
  description = "What each group holds, by tool."
  value       = devops_project_members.pay.group_access
}
