terraform {
  required_version = ">= 1.11"
  required_providers {
    devops = { source = "terraform.local/devops/devops" }
  }
}

# Each tool takes its address and credentials from DEVOPS_<TOOL>_*.
provider "devops" {
  bitbucket  = {}
  confluence = {}
  gitea      = {}
  gitlab     = {}
  harbor     = {}
  jenkins    = {}
  jira       = {}
  nexus      = {}
}

variable "first_password" {
  description = "Everyone's first password. Without it, each account gets a random one that nobody knows."
  type        = string
  default     = null
  ephemeral   = true
}

locals {
  people = {
    ada   = "Ada"
    grace = "Grace"
    ken   = "Ken"
    linus = "Linus"
  }
  payments = {
    ada   = "admin"
    grace = "master"
    ken   = "developer"
    linus = "viewer"
  }
}

resource "devops_user" "person" {
  for_each = local.people

  username    = each.key
  email       = "${each.key}@example.com"
  first_name  = each.value
  last_name   = "Example"
  password_wo = var.first_password
}

# One resource a member: anyone else in the project is left alone.
resource "devops_project" "pay" {
  key         = "PAY"
  name        = "Payments"
  description = "Cards, transfers and refunds"
}

resource "devops_project_member" "pay" {
  for_each = local.payments

  project  = devops_project.pay.key
  username = devops_user.person[each.key].username
  role     = each.value
}

# A machine account in each tool that has them. Its secrets go straight to the project's Jenkins folder.
resource "devops_project_robot" "ci" {
  project = devops_project.pay.key
  name    = "ci"
  role    = "developer"

  deliver_to        = ["jenkins"]
  rotate_after_days = 60
}

# One resource for the whole member list: anyone else in the project is removed.
resource "devops_project" "web" {
  key   = "WEB"
  name  = "Web shop"
  tools = ["gitea", "harbor", "jenkins"]
}

resource "devops_project_members" "web" {
  project = devops_project.web.key
  tools   = devops_project.web.tools
  members = {
    (devops_user.person["grace"].username) = "admin"
    (devops_user.person["linus"].username) = "developer"
  }
}

output "access" {
  description = "Who holds what in which tool."
  value = merge(
    { for member in devops_project_member.pay : member.id => member.access },
    { for username, access in devops_project_members.web.access : "WEB/${username}" => access },
  )
}
