terraform {
  required_version = ">= 1.11"

  required_providers {
    devops = { source = "terraform.local/devops/devops" }
  }
}

resource "devops_user" "person" {
  for_each = local.estate.people

  username                = each.key
  renamed_from            = each.value.renamed_from
  external_id             = each.value.external_id
  email                   = each.value.email
  first_name              = each.value.first_name
  last_name               = each.value.last_name
  organization            = each.value.organization
  type                    = each.value.type
  portal_role             = each.value.portal_role
  locked                  = each.value.locked
  password_wo             = lookup(local.passwords, each.key, null)
  password_wo_version     = each.value.password_wo_version
  require_password_change = each.value.require_password_change
  send_invitation         = each.value.send_invitation
  adopt_existing          = each.value.adopt_existing
  on_destroy              = each.value.on_destroy
  tools                   = each.value.tools

  # This makes Terraform update the member lists before it destroys a user. The other way
  # round, one destroy that fails would skip them, and so a colleague's removal.
  lifecycle {
    create_before_destroy = true
  }
}

resource "devops_project" "project" {
  for_each = local.estate.projects

  key                = each.key
  name               = each.value.name
  description        = each.value.description
  retired            = each.value.retired
  nexus_repositories = each.value.nexus_repositories
  keep_visibility    = each.value.keep_visibility
  adopt_existing     = each.value.adopt_existing
  on_destroy         = each.value.on_destroy
  tools              = each.value.tools
}

resource "devops_project_members" "project" {
  for_each = local.estate.projects

  project      = devops_project.project[each.key].key
  members      = each.value.members
  groups       = lookup(local.groups, each.key, null)
  repositories = each.value.repositories
  expires_at   = each.value.expires_at
  ignore       = each.value.ignore
  max_removals = each.value.max_removals
  tools        = each.value.member_tools != null ? each.value.member_tools : each.value.tools

  # One dependency on all users plans faster than a reference to each.
  depends_on = [devops_user.person]

  # A destroy fails while a tool is down. This puts it after the locks and the other projects' removals.
  lifecycle {
    create_before_destroy = true
  }
}

resource "devops_project_robot" "robot" {
  for_each = local.robots

  project           = devops_project.project[each.value.project].key
  name              = each.value.name
  role              = each.value.role
  tools             = each.value.tools
  deliver_to        = each.value.deliver_to
  rotate_after_days = each.value.rotate_after_days
  secret_wo         = lookup(local.robot_secrets, lower(each.key), null)
  secret_wo_version = each.value.secret_wo_version

  # As for the member lists, which wait for any change of a project.
  lifecycle {
    create_before_destroy = true
  }
}
