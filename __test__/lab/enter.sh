#!/bin/sh
# Runs Node in new user, network and mount namespaces: no root needed, and no route out.
# INETCAST_LAB_NODE names the Node to run. The system directories come first, since a dependency of ava is also called nft.
PATH="/usr/sbin:/sbin:$PATH" INETCAST_LAB=1 exec unshare --user --map-root-user --net --mount \
  sh -c 'mount -t tmpfs lab /run && ip link set lo up && exec "$0" "$@"' "${INETCAST_LAB_NODE:-node}" "$@"
