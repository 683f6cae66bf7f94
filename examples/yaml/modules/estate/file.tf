locals {
  # Just over 16 MiB, in Base64. Cut there, a file of any size reaches the provider, which refuses it.
  longest_content = (ceil(16 * 1024 * 1024 / 3) + 1) * 4

  # Every for_each comes from this call, so a fault in the file stops a run with -target too.
  estate = provider::devops::decode_estate(substr(filebase64(var.file), 0, local.longest_content))

  robots = merge([for key, project in local.estate.projects : {
    for name, robot in coalesce(project.robots, {}) : "${key}/${name}" => merge(robot, { project = key, name = name })
  }]...)

  # Only the projects whose groups are managed.
  groups = { for key, project in local.estate.projects : key => {
    for name, group in project.groups : name => {
      role = group.role
      people = (
        contains(keys(local.group_people), lower(name))
        ? setunion(local.group_people[lower(name)], coalesce(group.people, []))
        : group.people
      )
    }
  } if project.groups != null }

  # Names compare ignoring case.
  passwords     = { for username, password in var.passwords : lower(username) => password }
  robot_secrets = { for id, secret in var.robot_secrets : lower(id) => secret }
  group_people  = { for name, people in var.group_people : lower(name) => people }
}
