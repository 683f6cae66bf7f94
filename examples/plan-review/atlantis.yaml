# For Atlantis, as atlantis.yaml. Its server must allow this repository a custom workflow, and needs curl.
# Give the server PROVIDER_URL, PROVIDER_SHA256 and the tools' DEVOPS_* variables.
version: 3
projects:
  - dir: .
    workflow: access
    # The plan runs the pull request's code with the tools' credentials: comment "atlantis plan" after reading the change.
    autoplan:
      enabled: false
workflows:
  access:
    plan:
      steps:
        - run: sh install-provider.sh
        - init
        # Atlantis posts what a step prints.
        - run: |
            status=0
            TERRAFORM="terraform$ATLANTIS_TERRAFORM_VERSION" sh review.sh || status=$?
            cat comment.md
            [ "$status" -eq 0 ] && mv plan "$PLANFILE"
    apply:
      steps:
        - apply
