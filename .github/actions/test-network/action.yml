name: Test network
description: Prepares a Linux runner for the tests, which build their network in user namespaces

runs:
  using: composite
  steps:
    - run: bash .ci/install
      shell: bash
    # Ubuntu's default forbids them to ordinary users. The runner is thrown away after the job.
    - run: sudo sysctl -w kernel.apparmor_restrict_unprivileged_userns=0
      shell: bash
