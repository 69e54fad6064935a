#!/usr/bin/env bash
# Run one Ray node on this machine until Ctrl-C. Further arguments go to `ray start`.
#   cluster/node.sh --head
#   cluster/node.sh --address=HEAD:6379
# Every node needs the same token, in ~/.ray/auth_token or RAY_AUTH_TOKEN.
set -euo pipefail

export RAY_AUTH_MODE=token RAY_USAGE_STATS_ENABLED=0

# Without this file a head asks cloud metadata addresses where it is, even with usage statistics off.
[[ -e ~/ray_bootstrap_config.yaml ]] || echo '{}' >~/ray_bootstrap_config.yaml

exec ray start --block "$@"
