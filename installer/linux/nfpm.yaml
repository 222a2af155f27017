# The service's files are not in the package: `service install` writes them, the same way as after `go install`.
name: utrust-agent
arch: ${ARCH}
version: ${VERSION}
section: utils
priority: optional
maintainer: The utrust-agent authors <maintainers@utrust-agent.invalid>
license: MIT
description: |-
  Types the number of each card that is tapped on a reader
  A keyboard wedge for Identiv/Hirsch uTrust and other PC/SC readers.
contents:
  - { src: utrust-agent, dst: /usr/bin/utrust-agent, file_info: { mode: 0755 } }
  - { src: man/*.gz, dst: /usr/share/man/man1/ }
  - { src: completions/bash, dst: /usr/share/bash-completion/completions/utrust-agent }
  - { src: completions/fish, dst: /usr/share/fish/vendor_completions.d/utrust-agent.fish }
  - { src: completions/zsh, dst: /usr/share/zsh/vendor-completions/_utrust-agent, packager: deb }
  - { src: completions/zsh, dst: /usr/share/zsh/site-functions/_utrust-agent, packager: rpm }
  - { src: config.example.toml, dst: /usr/share/doc/utrust-agent/config.example.toml }
  - { src: LICENSE, dst: /usr/share/doc/utrust-agent/copyright }
  - { src: changelog.gz, dst: /usr/share/doc/utrust-agent/changelog.gz, packager: deb }
  - { src: manual, dst: /usr/share/doc/utrust-agent/manual, type: tree }
  - { src: linux/utrust-agent-setup.desktop, dst: /usr/share/applications/utrust-agent-setup.desktop }
  - { src: linux/setup.policy, dst: /usr/share/polkit-1/actions/org.utrust-agent.setup.policy }
  - { src: utrust-agent.png, dst: /usr/share/icons/hicolor/256x256/apps/utrust-agent.png }
scripts:
  postinstall: linux/postinstall.sh
  preremove: linux/preremove.sh
  postremove: linux/postremove.sh
overrides:
  deb:
    depends: [libc6, pcscd, libccid, libxkbcommon0, xkb-data]
    recommends: [pkexec | policykit-1, xdg-utils]
  rpm:
    depends: [glibc, pcsc-lite, pcsc-lite-ccid, libxkbcommon, xkeyboard-config]
    recommends: [polkit, xdg-utils]
