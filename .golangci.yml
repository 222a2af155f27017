version: "2"
run:
  build-tags: [guest, wine, debian13]
linters:
  default: standard
  enable: [errorlint, lll, misspell, nolintlint, revive, unconvert, unparam]
  settings:
    revive:
      rules:
        - name: exported
        - name: package-comments
        - name: error-return
        - name: indent-error-flow
        - name: receiver-naming
  exclusions:
    rules:
      # Tables of cases, and scripts, read best unbroken.
      - { path: _test\.go|internal/testkit/, linters: [lll] }
      # A PC/SC handle has another type on each system.
      - { path: internal/reader/pcsc/native.go, linters: [unconvert] }
      # These only forward, and are described where they lead.
      - { path: e2e/rig/rig.go, text: "exported:" }
formatters:
  enable: [gofmt]
issues:
  max-issues-per-linter: 0
  max-same-issues: 0
