# What 0.2.0 added to main.tf. Add to it; never change what is here.
variable "role" {
  default = "developer"
}

resource "devops_user" "ken" {
  username                = "ken"
  email                   = "ken@example.com"
  first_name              = "Ken"
  last_name               = "Example"
  password_wo             = "Correct-h0rse-battery"
  require_password_change = false
}

resource "devops_project" "web" {
  key  = "WEB"
  name = "Web shop"
}

resource "devops_project_member" "ken_web" {
  project    = devops_project.web.key
  username   = devops_user.ken.username
  role       = var.role
  expires_at = "2099-12-31"
}

resource "devops_project_member" "ada_web" {
  project    = devops_project.web.key
  username   = devops_user.ada.username
  role       = "admin"
  expires_at = "2020-01-31"
}

resource "devops_project_group" "web" {
  project = devops_project.web.key
  group   = "web-devs"
  role    = var.role
  tools   = ["bitbucket", "confluence", "gitlab", "jira", "nexus"]
}

resource "devops_project_robot" "web" {
  project           = devops_project.web.key
  name              = "ci"
  role              = var.role
  deliver_to        = ["jenkins"]
  rotate_after_days = 60
}

resource "devops_project" "app" {
  key  = "APP"
  name = "Mobile app"
}

resource "devops_project_members" "app" {
  project = devops_project.app.key
  members = {
    (devops_user.ken.username) = var.role
    (devops_user.ada.username) = "master"
  }
  expires_at = {
    (devops_user.ken.username) = "2099-12-31"
    (devops_user.ada.username) = "2020-01-31"
  }
  groups = {
    "app-devs" = { role = var.role, people = ["grace"] }
  }
}
