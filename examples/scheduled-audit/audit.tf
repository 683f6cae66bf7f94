variable "audit" {
  description = "Whether to audit. audit.sh sets it, so that other plans stay quick and empty."
  type        = bool
  default     = false
}

data "devops_audit" "all" {
  count = var.audit ? 1 : 0

  # Name no resource here: a change to it would put the reading off until the apply.
  expected = local.members
  accepted = [
    # { project = "PAY", kind = "repository_grant", subject = "deploy key docs", detail = "read on repository docs", reason = "Publishes the manual", until = "2027-06-30" },
  ]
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
