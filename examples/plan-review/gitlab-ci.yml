# For GitLab CI, as .gitlab-ci.yml. The runner needs Terraform and curl, and must reach the tools.
# Set these CI/CD variables, and mask the secret ones:
#   PROVIDER_URL, PROVIDER_SHA256          the provider's zip
#   DEVOPS_GITLAB_URL, DEVOPS_GITLAB_TOKEN and likewise for the other tools
#   PG_CONN_STR                            for backend "pg". A plan without the state shows everything as new
#   COMMENT_TOKEN                          a project access token with the scope api, since a job's token cannot comment
review:
  tags: [access]
  rules:
    # The plan runs the merge request's code with the tools' credentials: start it only after reading the change.
    - if: $CI_PIPELINE_SOURCE == "merge_request_event"
      when: manual
  environment:
    name: access
    action: prepare
  variables:
    COMMENT_URL: $CI_API_V4_URL/projects/$CI_MERGE_REQUEST_PROJECT_ID/merge_requests/$CI_MERGE_REQUEST_IID/notes
  script:
    - sh install-provider.sh
    - terraform init -input=false
    - sh review.sh
  after_script:
    - sh post-comment.sh
  artifacts:
    when: always
    paths: [review.md]
