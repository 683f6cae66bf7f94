import {
  to = devops_repository_member.ken_api
  identity = {
    project    = "PAY"
    tool       = "gitea"
    repository = "api"
    username   = "ken"
  }
}
