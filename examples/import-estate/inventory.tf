# Delete this file once estate.tf is written.
data "devops_inventory" "all" {
  # Also writes repository members and proposes custom roles, so that nobody's rights change:
  # keep_rights = true

  # Overrides the role that a team's members get, everywhere or in one project:
  # roles = { devs = "developer", "PAY/contractors" = "viewer" }
}

output "hcl" {
  value = data.devops_inventory.all.hcl
}

output "provider_hcl" {
  value = data.devops_inventory.all.provider_hcl
}

output "conflicts" {
  value = data.devops_inventory.all.conflicts
}
