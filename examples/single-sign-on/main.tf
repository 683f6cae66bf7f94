variable "people" {
  description = "Everyone who works or has worked in the tools, by a key that never changes, such as a staff number."
  type = map(object({
    username    = optional(string) # Defaults to the key.
    email       = string
    first_name  = string
    last_name   = string
    external_id = optional(string) # With Keycloak, the user's ID.
    enabled     = optional(bool, true)
  }))
}

variable "groups" {
  description = "The keys of the people in each of the directory's groups."
  type        = map(set(string))
}

# A new username with the same external_id keeps the account. Whoever is disabled is locked, which also stops
# their sessions, tokens and keys, until they are enabled again. Whoever drops out of the map is locked for good.
resource "devops_user" "person" {
  for_each = var.people

  username    = coalesce(each.value.username, each.key)
  email       = each.value.email
  first_name  = each.value.first_name
  last_name   = each.value.last_name
  external_id = each.value.external_id
  locked      = !each.value.enabled
}

resource "devops_project" "pay" {
  key  = "PAY"
  name = "Payments"
}

locals {
  # Roles go by people's keys, so that they follow a rename. Someone who is not in people gets none.
  pay_roles = { ada = "admin", ken = "viewer" }
  pay_ends  = { ken = "2099-03-31" }

  # Through this, a joiner's account comes first, and one apply also gives the role.
  usernames = { for key, user in devops_user.person : key => user.username }
}

resource "devops_project_members" "pay" {
  project    = devops_project.pay.key
  members    = { for key, name in local.usernames : name => local.pay_roles[key] if can(local.pay_roles[key]) }
  expires_at = { for key, name in local.usernames : name => local.pay_ends[key] if can(local.pay_ends[key]) }
  groups = {
    pay-devs = {
      role   = "developer"
      people = [for key, name in local.usernames : name if contains(var.groups["pay-devs"], key)]
    }
  }
}

output "access" {
  description = "What each person has directly, by tool."
  value       = devops_project_members.pay.access
}

output "group_access" {
  description = "What each group has, by tool."
  value       = devops_project_members.pay.group_access
}
