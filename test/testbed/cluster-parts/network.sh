# This file sets up the cluster's network. ../cluster sources it.
# One namespace holds the control plane, S3, DNS and the tests, and routes between the nodes' namespaces.
# That namespace has no default route and no link to the machine, so no packet can leave.

HOST_IP=10.240.0.1
POD_RANGE=10.244.0.0/16
SERVICE_RANGE=10.96.0.0/16

node_ip() { echo "10.240.${1#node-}.2"; }
pod_range() { echo "10.244.${1#node-}.0/24"; }

inside() { nsenter --net="/run/netns/$NETNS" "$@"; }
on_node() { nsenter --net="/run/netns/$NETNS-$1" "${@:2}"; }

create_network() {
  ip netns add $NETNS
  inside ip link set lo up
  inside ip addr add $HOST_IP/32 dev lo
  inside sysctl -qw net.ipv4.ip_forward=1
  # Packets are dropped without a response, as by a dead machine or a broken switch.
  inside nft -f - <<'NFT'
table ip faults {
  set lost { type ifname; }
  set partitioned { type ifname . ifname; }
  chain from_node { type filter hook prerouting priority 0; iifname @lost drop; }
  chain to_node { type filter hook postrouting priority 0; oifname @lost drop; }
  chain between_nodes { type filter hook forward priority 0; iifname . oifname @partitioned drop; }
}
NFT
}

connect_node() {
  local router=10.240.${1#node-}.1
  ip netns add "$NETNS-$1"
  inside ip link add "$1" type veth peer name eth0 netns "$NETNS-$1"
  inside ip addr add "$router/24" dev "$1"
  inside ip link set "$1" up
  on_node "$1" ip link set lo up
  on_node "$1" ip addr add "$(node_ip "$1")/24" dev eth0
  on_node "$1" ip link set eth0 up
  on_node "$1" ip route add default via "$router"
  on_node "$1" sysctl -qw net.ipv4.ip_forward=1 net.bridge.bridge-nf-call-iptables=1
  inside ip route add "$(pod_range "$1")" via "$(node_ip "$1")"
  # A bridge with no address of its own would change its MAC address as pods come and go.
  on_node "$1" ip link add cni0 address "02:00:0a:f4:0${1#node-}:01" type bridge
  mkdir -p "$STATE/$1/cni"
  cat >"$STATE/$1/cni/10-bridge.conflist" <<JSON
{ "cniVersion": "1.0.0", "name": "pods", "plugins": [{ "type": "bridge", "bridge": "cni0", "isDefaultGateway": true,
  "hairpinMode": true, "ipam": { "type": "host-local", "dataDir": "$STATE/$1/ipam", "subnet": "$(pod_range "$1")" } }] }
JSON
}

# Adding an element before deleting it makes the deletion safe to repeat.
add_fault() { inside nft "add element ip faults $1 { $2 }"; }
remove_fault() { inside nft "add element ip faults $1 { $2 }; delete element ip faults $1 { $2 }"; }

partition() { add_fault partitioned "\"$1\" . \"$2\", \"$2\" . \"$1\""; }
heal() { remove_fault partitioned "\"$1\" . \"$2\", \"$2\" . \"$1\""; }
