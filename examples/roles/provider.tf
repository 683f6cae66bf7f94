provider "devops" {
  gitea = {}
  nexus = {}

  roles = {
    # A new role, and an edit of one of the four.
    triager   = { based_on = "viewer", gitea = { grant = ["repo.issues:write", "repo.pulls:write"] } }
    developer = { nexus = { grant = ["delete"] } }
  }
}
