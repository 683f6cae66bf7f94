variable "audit" {
  description = "Whether to audit. The audit.sh of examples/scheduled-audit sets it, so that other plans stay quick and empty."
  type        = bool
  default     = false
}

data "devops_audit" "all" {
  count = var.audit ? 1 : 0

  expected              = module.estate.audit.expected
  expected_groups       = module.estate.audit.expected_groups
  expected_repositories = module.estate.audit.expected_repositories
  expected_robots       = module.estate.audit.expected_robots
  expected_users        = module.estate.audit.expected_users
  expires_at            = module.estate.audit.expires_at
}

data "devops_access" "all" {
  count = var.audit ? 1 : 0
}

output "audit" {
  value = one(data.devops_audit.all)
}

output "access" {
  value = one(data.devops_access.all)
  # Otherwise the plan prints every row.
  sensitive = true
}
