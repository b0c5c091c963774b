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
    # Inline polling needs a large receive buffer, and its tests fail without one.
    - run: sudo sysctl -w net.core.rmem_max=4194304
      shell: bash
