version: "2"

linters:
  default: standard
  enable:
    - bodyclose
    - copyloopvar
    - depguard
    - durationcheck
    - errorlint
    - forcetypeassert
    - gocritic
    - gosec
    - misspell
    - nilerr
    - noctx
    - nolintlint
    - predeclared
    - revive
    - unconvert
    - unparam
    - usestdlibvars
    - usetesting
  settings:
    depguard:
      rules:
        # Imports point down: provider, review, inspect, reconcile, session, yamlfile, spec, identity, access, notice, tool, and the rest.
        binary-holds-no-test-code:
          files: ["!**/internal/sandbox/**", "!**/internal/dev/**", "!$test"]
          deny:
            - { pkg: github.com/devops/terraform-provider-devops/internal/sandbox, desc: it never enters the binary }
            - { pkg: github.com/devops/terraform-provider-devops/internal/dev, desc: it never enters the binary }
        below-provider:
          files: ["**/internal/{review,inspect,reconcile,session,identity,yamlfile,spec,access,notice,tool,model,memo,transport,registry,journal}/**", "!$test"]
          deny: [{ pkg: github.com/devops/terraform-provider-devops/internal/provider, desc: imports point down }]
        below-review:
          files: ["**/internal/{inspect,reconcile,session,identity,yamlfile,spec,access,notice,tool,model,memo,transport,registry,journal}/**", "!$test"]
          deny: [{ pkg: github.com/devops/terraform-provider-devops/internal/review, desc: imports point down }]
        below-inspect:
          files: ["**/internal/{reconcile,session,identity,yamlfile,spec,access,notice,tool,model,memo,transport,registry,journal}/**", "!$test"]
          deny: [{ pkg: github.com/devops/terraform-provider-devops/internal/inspect, desc: imports point down }]
        below-reconcile:
          files: ["**/internal/{session,identity,yamlfile,spec,access,notice,tool,model,memo,transport,registry,journal}/**", "!$test"]
          deny: [{ pkg: github.com/devops/terraform-provider-devops/internal/reconcile, desc: imports point down }]
        below-session:
          files: ["**/internal/{identity,yamlfile,spec,access,notice,tool,model,memo,transport}/**", "!$test"]
          deny: [{ pkg: github.com/devops/terraform-provider-devops/internal/session, desc: imports point down }]
        below-identity:
          files: ["**/internal/{access,notice,tool,model,memo,transport}/**", "!$test"]
          deny: [{ pkg: github.com/devops/terraform-provider-devops/internal/identity, desc: imports point down }]
        below-yamlfile:
          files: ["**/internal/{spec,access,notice,tool,model,memo,transport}/**", "!$test"]
          deny: [{ pkg: github.com/devops/terraform-provider-devops/internal/yamlfile, desc: imports point down }]
        below-spec:
          files: ["**/internal/{access,notice,tool,model,memo,transport}/**", "!$test"]
          deny: [{ pkg: github.com/devops/terraform-provider-devops/internal/spec, desc: imports point down }]
        below-access:
          files: ["**/internal/{notice,tool,model,memo,transport}/**", "!$test"]
          deny: [{ pkg: github.com/devops/terraform-provider-devops/internal/access, desc: imports point down }]
        below-notice:
          files: ["**/internal/{tool,model,memo,transport}/**", "!$test"]
          deny: [{ pkg: github.com/devops/terraform-provider-devops/internal/notice, desc: imports point down }]
        below-tool:
          files: ["**/internal/{model,memo,transport}/**", "!$test"]
          deny: [{ pkg: github.com/devops/terraform-provider-devops/internal/tool, desc: imports point down }]
        decisions-do-no-io:
          files: ["**/internal/{identity,yamlfile,spec,access,model}/**", "!$test"]
          deny:
            - { pkg: github.com/devops/terraform-provider-devops/internal/session, desc: this package does no I/O }
            - { pkg: github.com/devops/terraform-provider-devops/internal/transport, desc: this package does no I/O }
        core-names-no-tool:
          files: ["**/internal/{provider,review,inspect,reconcile,session,identity,yamlfile,spec,access,notice}/**", "!$test"]
          list-mode: lax
          allow: [github.com/devops/terraform-provider-devops/internal/tool/catalog]
          deny: [{ pkg: github.com/devops/terraform-provider-devops/internal/tool/, desc: nothing above tool knows a tool by name }]
        framework-stays-in-provider:
          files: ["!**/internal/provider/**"]
          deny:
            - pkg: github.com/hashicorp/terraform-plugin-framework
              desc: only internal/provider knows Terraform's framework
        simulators-stand-alone:
          files: ["**/internal/sandbox/sim/**", "!$test"]
          deny:
            - pkg: github.com/devops/terraform-provider-devops/internal/tool
              desc: a simulator shares no code or table with its client
            - pkg: github.com/devops/terraform-provider-devops/internal/model
              desc: a simulator shares no code or table with its client
    nolintlint:
      require-explanation: true
      require-specific: true
  exclusions:
    presets: [std-error-handling]
    rules:
      # The sandbox and the tests run programs, read files and hold sample passwords by design.
      - path: (internal/sandbox/|internal/dev/|_test\.go$)
        linters: [gosec, noctx]
      # Methods are documented on the interface that they implement.
      - linters: [revive]
        text: "exported method .* should have comment"

formatters:
  enable: [gofmt, goimports]
  settings:
    goimports:
      local-prefixes: [github.com/devops/terraform-provider-devops]

issues:
  max-issues-per-linter: 0
  max-same-issues: 0

run:
  allow-parallel-runners: true
