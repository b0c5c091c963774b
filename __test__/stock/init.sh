#!/busybox sh
# The first process of the guest that scripts/stock.mjs boots. It runs /command among the host's files, which it can
# only read: what the tests write stays in the guest's memory. If this script fails, the guest ends.
set -e
/busybox mkdir -p /bin /host /changes /guest
/busybox --install -s /bin
for module in /modules/*; do insmod "$module"; done

mount -t 9p -o ro,trans=virtio,version=9p2000.L,cache=loose,msize=512000 host /host
mount -t tmpfs changes /changes
mkdir /changes/files /changes/work
mount -t overlay -o lowerdir=/host,upperdir=/changes/files,workdir=/changes/work guest /guest
mount -t proc proc /guest/proc
mount -t sysfs sys /guest/sys
mount -t devtmpfs dev /guest/dev
mount -t tmpfs run /guest/run
cp /busybox /command /guest/run

# A process under chroot may not make a user namespace, so the root itself changes.
exec switch_root /guest /bin/sh -c '
  stty -F /dev/ttyS1 raw
  { sh /run/command < /dev/null 2>&1; echo $? > /dev/ttyS2; } | cat > /dev/ttyS1
  /run/busybox poweroff -f'
