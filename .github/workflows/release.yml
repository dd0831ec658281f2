# Builds one file to download for each system. A tag such as v0.2.0 also drafts a release that holds them.
# This workflow has never been run.
name: Release

on:
  push:
    tags: ["v*"]
  workflow_dispatch:

permissions:
  contents: read

defaults:
  run:
    shell: bash

jobs:
  build:
    strategy:
      fail-fast: false
      matrix:
        include:
          # With the C runtime linked in, the file needs no other on Windows or on any Linux.
          - os: windows-latest
            targets: x86_64-pc-windows-msvc
            rustflags: -C target-feature=+crt-static
            file: protosniff-windows-x86_64.exe
          - os: ubuntu-latest
            targets: x86_64-unknown-linux-musl
            file: protosniff-linux-x86_64
          - os: macos-latest
            targets: aarch64-apple-darwin x86_64-apple-darwin
            file: protosniff-macos
    runs-on: ${{ matrix.os }}
    env:
      FILE: ${{ matrix.file }}
      TARGETS: ${{ matrix.targets }}
      RUSTFLAGS: ${{ matrix.rustflags }}
      CARGO_PROFILE_RELEASE_STRIP: "true"
    steps:
      - uses: actions/checkout@v6
      - run: rustup update stable --no-self-update
      # SQLite is built from C.
      - if: runner.os == 'Linux'
        run: sudo apt-get update && sudo apt-get install -y musl-tools
      - name: Build
        run: |
          for target in $TARGETS; do
            rustup target add "$target"
            cargo build --locked --release -p protosniff --target "$target"
          done
          mkdir dist
          case $RUNNER_OS in
            Windows) cp "target/$TARGETS/release/protosniff.exe" "dist/$FILE" ;;
            Linux) cp "target/$TARGETS/release/protosniff" "dist/$FILE" ;;
            macOS) lipo -create -output "dist/$FILE" target/*-apple-darwin/release/protosniff ;;
          esac
      - name: Run it away from the checkout
        run: .ci/smoke "$PWD/dist/$FILE"
      - uses: actions/upload-artifact@v7
        with:
          name: ${{ matrix.file }}
          path: dist/${{ matrix.file }}
          if-no-files-found: error

  draft:
    if: github.ref_type == 'tag'
    needs: build
    runs-on: ubuntu-latest
    permissions:
      contents: write
    steps:
      - uses: actions/download-artifact@v8
        with:
          merge-multiple: true
      - run: |
          sha256sum protosniff-* >SHA256SUMS
          gh release create "$GITHUB_REF_NAME" --draft --verify-tag --generate-notes protosniff-* SHA256SUMS
        env:
          GH_TOKEN: ${{ github.token }}
          GH_REPO: ${{ github.repository }}
