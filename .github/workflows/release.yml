# A tag such as v1.2.3 publishes that version. Started by hand on a branch, this does all but publish.
name: Release

on:
  push:
    tags: ['v*']
  workflow_dispatch:

permissions:
  contents: read

env:
  # The one that ci.yml tests with.
  RUSTUP_TOOLCHAIN: '1.95'

concurrency: release

defaults:
  run:
    shell: bash

jobs:
  test:
    uses: ./.github/workflows/ci.yml

  engine:
    name: ${{ matrix.platform }}
    runs-on: ${{ matrix.runner }}
    timeout-minutes: 45
    strategy:
      fail-fast: false
      matrix:
        # Linux is linked by Zig, against musl or an old glibc, so that the engine loads on other systems than the runner's.
        include:
          - platform: darwin-arm64
            runner: macos-15
            target: aarch64-apple-darwin
          - platform: darwin-x64
            runner: macos-15-intel
            target: x86_64-apple-darwin
          - platform: linux-arm64-gnu
            runner: ubuntu-24.04-arm
            target: aarch64-unknown-linux-gnu
            glibc: '.2.17'
          - platform: linux-arm64-musl
            runner: ubuntu-24.04-arm
            target: aarch64-unknown-linux-musl
          - platform: linux-x64-gnu
            runner: ubuntu-24.04
            target: x86_64-unknown-linux-gnu
            glibc: '.2.17'
          - platform: linux-x64-musl
            runner: ubuntu-24.04
            target: x86_64-unknown-linux-musl
          - platform: win32-arm64-msvc
            runner: windows-11-arm
            target: aarch64-pc-windows-msvc
          - platform: win32-x64-msvc
            runner: windows-2025
            target: x86_64-pc-windows-msvc
    env:
      TARGET: ${{ matrix.target }}
      # Otherwise the engine needs the Visual C++ runtime, which Windows doesn't come with.
      RUSTFLAGS: ${{ endsWith(matrix.platform, 'msvc') && '-C target-feature=+crt-static' || '' }}
    steps:
      - uses: actions/checkout@v5
        with:
          persist-credentials: false
      - uses: actions/setup-node@v6
        with:
          node-version: 24
          package-manager-cache: false
      - run: rustup toolchain install "$RUSTUP_TOOLCHAIN" --no-self-update --profile minimal --target "$TARGET"
      - if: runner.os == 'Linux'
        name: Install Zig
        run: |
          python3 -m venv "$RUNNER_TEMP/zig"
          "$RUNNER_TEMP/zig/bin/pip" install cargo-zigbuild==0.24.1 ziglang==0.17.1
          echo "$RUNNER_TEMP/zig/bin" >> "$GITHUB_PATH"
      - run: npm ci --ignore-scripts
      - run: npm run build -- --target "$TARGET${{ matrix.glibc }}" ${{ runner.os == 'Linux' && '--cross-compile' || '' }}
      - if: ${{ !endsWith(matrix.platform, 'musl') }}
        run: node __test__/package/smoke.js
      - if: endsWith(matrix.platform, 'musl')
        run: docker run --rm --volume "$PWD:/hydro" --workdir /hydro node:24-alpine node __test__/package/smoke.js
      - uses: actions/upload-artifact@v7
        with:
          name: ${{ matrix.platform }}
          path: native/hydro.${{ matrix.platform }}.node
          if-no-files-found: error

  pack:
    needs: engine
    runs-on: ubuntu-24.04
    timeout-minutes: 20
    steps:
      - uses: actions/checkout@v5
        with:
          persist-credentials: false
      - uses: actions/setup-node@v6
        with:
          node-version: 24
          package-manager-cache: false
      - if: github.ref_type == 'tag'
        name: Check that the tag is the package's version
        run: test "$GITHUB_REF_NAME" = "v$(node -p 'require("./package.json").version')"
      - uses: actions/download-artifact@v8
        with:
          pattern: '*-*'
          path: engines
          merge-multiple: true
      - run: rustup toolchain install "$RUSTUP_TOOLCHAIN" --no-self-update --profile minimal
      - run: npm ci --ignore-scripts
      # This is for dist/. The engine that it builds isn't packed.
      - run: npm run build -- --debug
      - run: node scripts/pack.mjs engines tarballs
      - uses: actions/upload-artifact@v7
        with:
          name: tarballs
          path: tarballs
          if-no-files-found: error

  # This job alone can publish, and it runs none of the project's code or dependencies.
  publish:
    if: github.ref_type == 'tag'
    needs: [test, pack]
    runs-on: ubuntu-24.04
    timeout-minutes: 20
    environment: npm
    permissions:
      id-token: write
    steps:
      - uses: actions/setup-node@v6
        with:
          node-version: 24
          package-manager-cache: false
      - uses: actions/download-artifact@v8
        with:
          name: tarballs
      - name: Publish the engines, then the package that depends on them
        env:
          NPM_TOKEN: ${{ secrets.NPM_TOKEN }}
        run: |
          version="${GITHUB_REF_NAME#v}"
          if [[ "$version" == *-* ]]; then tag=next; else tag=latest; fi
          if [ -n "$NPM_TOKEN" ]; then
            registry="$(npm config get registry)"
            npm config set "${registry#https:}:_authToken" "$NPM_TOKEN"
          fi
          for tarball in muffe-hydro-[a-z]*.tgz "muffe-hydro-$version.tgz"; do
            name="${tarball#muffe-}"
            # A run that failed halfway can be run again.
            if npm view "@muffe/${name%"-$version.tgz"}@$version" version 2>/dev/null | grep -q .; then continue; fi
            npm publish "./$tarball" --access public --provenance --tag "$tag"
          done
