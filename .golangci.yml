version: "2"
run:
  timeout: 10m
linters:
  default: standard
  enable:
    - bodyclose
    - copyloopvar
    - depguard
    - errorlint
    - funlen
    - gocritic
    - misspell
    - nilerr
    - nolintlint
    - revive
    - unconvert
    - unparam
    - usestdlibvars
    - wastedassign
  settings:
    depguard: # the walls of docs/architecture.md. Go itself forbids the cycles that any other import upwards would make
      rules:
        core:
          files: ["**/protocol/**", "!$test"]
          list-mode: lax
          allow: [github.com/rala-project/rala/internal/driver, github.com/rala-project/rala/internal/zip215]
          deny:
            - {pkg: os, desc: the core has no I/O}
            - {pkg: net, desc: the core has no I/O}
            - {pkg: time, desc: the core has no clock}
            - {pkg: crypto/rand, desc: the core is given its randomness}
            - {pkg: github.com/rala-project/rala/internal, desc: imports point down only}
        ledger:
          files: ["**/protocol/internal/ledger/**"]
          list-mode: lax
          deny:
            - {pkg: github.com/rala-project/rala/protocol/internal/wire, desc: the ledger knows nothing of messages}
        offline:
          files: ["**/protocol/internal/wire/**", "**/protocol/internal/audit/**"]
          list-mode: lax
          deny:
            - {pkg: github.com/rala-project/rala/protocol/internal/ledger, desc: its verdicts must not depend on what a peer has stored}
        load:
          files: ["**/internal/load/**"]
          list-mode: lax
          deny:
            - {pkg: github.com/rala-project/rala/node, desc: imports point down only}
    funlen:
      lines: 50
      statements: -1
    errcheck:
      check-type-assertions: true
    misspell:
      locale: UK
      mode: restricted
  exclusions:
    presets:
      - std-error-handling
    rules:
      # What is deprecated for users is what the node itself is built on.
      - linters: [staticcheck]
        text: "SA1019: .*only (the node|for)"
formatters:
  enable:
    - gofmt
issues:
  max-issues-per-linter: 0
  max-same-issues: 0
