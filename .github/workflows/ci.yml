name: CI

on:
  push:
    branches: [main]
  pull_request:
  workflow_call:

permissions:
  contents: read

defaults:
  run:
    shell: bash

jobs:
  lint:
    runs-on: ubuntu-24.04
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-node@v5
        with:
          node-version: 22
      - uses: actions/setup-go@v6
        with:
          go-version: stable
          cache: false
      - run: npm run build -- --debug
      - run: npm run lint
      - run: npm run lint:types
      - run: npm run lint:cross
      - run: npm run lint:workflows

  package:
    runs-on: ubuntu-24.04
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-node@v5
        with:
          node-version: 22
      - run: npm run package
      - uses: actions/upload-artifact@v4
        with:
          name: package
          path: inetcast-*.tgz
          if-no-files-found: error

  test:
    needs: package
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-24.04, ubuntu-24.04-arm, macos-15, macos-15-intel, windows-2025]
        node: [20, 22, 24]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-node@v5
        with:
          node-version: ${{ matrix.node }}
      - if: runner.os == 'Linux'
        uses: ./.github/actions/test-network
      - uses: actions/download-artifact@v5
        with:
          name: package
      - name: Test a build from source
        run: npm test
      - name: Test the addon that ships
        run: |
          tar -xzf inetcast-*.tgz --strip-components=1 package/native
          npm run suite
      - name: Test installing the package
        run: INETCAST_TARBALL="$(echo inetcast-*.tgz)" npm run test:install
      - name: Receive on Alpine, with the musl addon
        if: runner.os == 'Linux'
        run: |
          docker run --rm --network=none --volume="$PWD:/source:ro" --workdir=/project node:${{ matrix.node }}-alpine \
            sh -ec 'cp /source/__test__/install/consumer/* . && npm install --offline /source/inetcast-*.tgz && node import.mjs'

  linux:
    needs: package
    runs-on: ubuntu-24.04
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-node@v5
        with:
          node-version: 22
      - uses: ./.github/actions/test-network
      - uses: actions/download-artifact@v5
        with:
          name: package
      - run: npm run test:interop
      - run: npm run test:released
      - run: npm run test:environments
      - run: npm run test:portable
      - run: npm run test:memory
      - name: Run the addon that ships on Bun and Deno
        run: |
          tar -xzf inetcast-*.tgz --strip-components=1 package/native
          npm run smoke -- bun deno
