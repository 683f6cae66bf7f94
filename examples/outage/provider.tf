terraform {
  required_providers {
    devops = { source = "terraform.local/devops/devops" }
  }
}

provider "devops" {
  gitlab = {}
  nexus  = {}

  on_outage = "continue"
}
