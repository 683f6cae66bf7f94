resource "devops_repository_member" "ken_api" {
  project    = devops_project.pay.key
  tool       = "gitea"
  repository = "api"
  username   = devops_user.ken.username
  role       = "developer"

  # Optional: the first day without access.
  expires_at = "2099-03-31"
}
