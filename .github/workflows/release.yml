name: Release

on:
  push:
    tags: ["v*"]

permissions:
  contents: read

jobs:
  ci:
    uses: ./.github/workflows/ci.yml

  publish:
    needs: ci
    runs-on: ubuntu-24.04
    timeout-minutes: 10
    permissions:
      # For provenance, and for npm's trusted publishing, which needs no stored token.
      id-token: write
    steps:
      - uses: actions/setup-node@v5
        with:
          node-version: 24
      - uses: actions/download-artifact@v5
        with:
          name: package
      # The file exists only if the tag matches the version in package.json.
      - name: Publish the tarball that was tested
        run: npm publish "./inetcast-${GITHUB_REF_NAME#v}.tgz" --provenance --access public
