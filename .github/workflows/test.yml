# What .ci/run cannot do on Linux: the unit tests on each system, and the MSI on a real Windows.
name: test

on:
  push:
    branches: [main]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

env:
  CGO_ENABLED: "0"

jobs:
  unit:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, windows-latest, macos-latest]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 20
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-go@v5
        with:
          go-version-file: go.mod
      - run: go test ./...

  build-msi:
    runs-on: ubuntu-latest
    timeout-minutes: 20
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-go@v5
        with:
          go-version-file: go.mod
      - run: sudo apt-get update && sudo apt-get install --yes wixl msitools osslsigncode
      - name: Build two versions, and the second once more with a signature
        run: |
          OUTPUT=$PWD/msi/older installer/build.sh 1.0.0 windows/amd64
          OUTPUT=$PWD/msi/newer installer/build.sh 1.0.1 windows/amd64
          OUTPUT=$PWD/msi/rebuilt SIGN=$PWD/internal/testkit/rig/testdata/sign.sh installer/build.sh 1.0.1 windows/amd64
          GOOS=windows go test -c -tags wine -o msi/windows.exe ./e2e/windows
      - uses: actions/upload-artifact@v4
        with:
          name: msi
          path: |
            msi/*/*.msi
            msi/windows.exe
          retention-days: 1

  install-msi:
    needs: build-msi
    runs-on: windows-latest
    timeout-minutes: 20
    steps:
      - uses: actions/download-artifact@v4
        with:
          name: msi
      - name: Install, type, upgrade and remove
        shell: cmd
        run: >-
          windows.exe -test.v -test.timeout 15m
          -older %CD%\older\utrust-agent_1.0.0_windows_amd64.msi
          -newer %CD%\newer\utrust-agent_1.0.1_windows_amd64.msi
          -rebuilt %CD%\rebuilt\utrust-agent_1.0.1_windows_amd64.msi
      - name: Show the Event Log
        if: failure()
        run: Get-WinEvent -FilterHashtable @{ LogName = 'Application'; ProviderName = 'utrust-agent' } | Format-List TimeCreated, Id, Message
