data "devops_roles" "all" {}

# What a developer may do in each tool, after the edits in the provider's roles.
output "developer_permissions" {
  value = { for tool, native in data.devops_roles.all.roles.developer.tools : tool => native.permissions }
}
