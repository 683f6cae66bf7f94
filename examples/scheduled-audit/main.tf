locals {
  members = {
    PAY = { ada = "admin", grace = "developer" }
  }
}

resource "devops_user" "person" {
  for_each = { ada = "Ada", grace = "Grace" }

  username   = each.key
  email      = "${each.key}@example.com"
  first_name = each.value
  last_name  = "Example"

  # The member list is then updated before a user is destroyed, which fails while a tool is down.
  lifecycle {
    create_before_destroy = true
  }
}

resource "devops_project" "pay" {
  key  = "PAY"
  name = "Payments"
}

resource "devops_project_members" "pay" {
  project = devops_project.pay.key
  members = { for username, role in local.members.PAY : devops_user.person[username].username => role }
}
