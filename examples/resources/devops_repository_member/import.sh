terraform import devops_repository_member.ken_api PAY/gitea/api/ken
