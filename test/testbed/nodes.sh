# This file lists the nodes of both kinds of cluster. ./cluster and ./kind source it.

NODES=(node-1 node-2 node-3)
declare -A ZONES=([node-1]=zone-a [node-2]=zone-a [node-3]=zone-b)

check_nodes() {
  local node
  for node in "$@"; do
    [[ " ${NODES[*]} " == *" $node "* ]] || { echo "'$node' is not a node. The nodes are: ${NODES[*]}" >&2; exit 2; }
  done
}
