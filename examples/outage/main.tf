locals {
  # A leaver stays here, locked, until every tool is back. Destroying the user would wait for their memberships.
  people = {
    ada   = { first_name = "Ada", locked = false }
    grace = { first_name = "Grace", locked = false }
    ken   = { first_name = "Ken", locked = false }
  }
  members = { ada = "admin", grace = "developer", ken = "developer" }
}

resource "devops_user" "person" {
  for_each = local.people

  username   = each.key
  email      = "${each.key}@example.com"
  first_name = each.value.first_name
  last_name  = "Example"
  locked     = each.value.locked
}

resource "devops_project" "pay" {
  key  = "PAY"
  name = "Payments"
}

resource "devops_project_member" "pay" {
  for_each = local.members

  project  = devops_project.pay.key
  username = devops_user.person[each.key].username
  role     = each.value

  # While a tool is down, a destroy removes the member from the others and fails. This puts it after the locks
  # and the joiners. Terraform takes it from state, so it must have been applied before the member is deleted.
  lifecycle {
    create_before_destroy = true
  }
}
