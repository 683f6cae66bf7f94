terraform {
  required_providers {
    devops = { source = "terraform.local/devops/devops" }
  }
}

resource "devops_user" "person" {
  for_each = { ada = "Ada", grace = "Grace", tess = "Tess" }

  username   = each.key
  email      = "${each.key}@example.com"
  first_name = each.value
  last_name  = "Example"

  lifecycle {
    create_before_destroy = true
  }
}

resource "devops_project" "pay" {
  key  = "PAY"
  name = "Payments"
}

resource "devops_project_members" "pay" {
  project    = devops_project.pay.key
  members    = { ada = "admin", grace = "developer", tess = "triager" }
  depends_on = [devops_user.person]
}
