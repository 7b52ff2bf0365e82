# A node is a containerd, a kubelet, a kube-proxy and a kube-router in a network namespace.
# ../cluster sources this file.

node_ctr() { ctr -a "$STATE/$1/containerd.sock" -n k8s.io "${@:2}"; }

# Calls a function for all nodes at once, with the node as its first argument.
on_all_nodes() {
  local node pid pids=()
  for node in "${NODES[@]}"; do
    "$1" "$node" "${@:2}" &
    pids+=($!)
  done
  for pid in "${pids[@]}"; do wait "$pid"; done
}

# Kubelets that shared a cgroup would remove each other's pods. The pattern covers cgroups v1 and v2.
cgroups_of() {
  local procs
  for procs in /sys/fs/cgroup/cgroup.procs /sys/fs/cgroup/*/cgroup.procs; do
    [ -e "$procs" ] || continue
    echo "${procs%/*}/$NETNS-$1"
    [ "$procs" != /sys/fs/cgroup/cgroup.procs ] || break
  done
}

create_node() {
  local dir=$STATE/$1
  connect_node "$1"
  cgroups_of "$1" | xargs mkdir -p
  mkdir -p "$dir/kubelet" /var/lib/kubelet
  mount --bind "$dir/kubelet" "$dir/kubelet"
  mount --make-rshared "$dir/kubelet" # This lets containerd see the volumes that the kubelet mounts.
  cat >"$dir/containerd.toml" <<TOML
version = 2
root = "$dir/containerd"
state = "$dir/run"
grpc.address = "$dir/containerd.sock"
[plugins."io.containerd.grpc.v1.cri"]
sandbox_image = "localhost/pause:testbed"
restrict_oom_score_adj = true
netns_mounts_under_state_dir = true
cni = { bin_dir = "/usr/lib/cni", conf_dir = "$dir/cni" }
TOML
  cat >"$dir/kubelet.yaml" <<YAML
apiVersion: kubelet.config.k8s.io/v1beta1
kind: KubeletConfiguration
containerRuntimeEndpoint: unix://$dir/containerd.sock
podLogsDir: $dir/pods
cgroupRoot: /$NETNS-$1
clusterDNS: [$HOST_IP]
clusterDomain: cluster.local
resolvConf: ""
address: $(node_ip "$1")
authentication: { anonymous: { enabled: true }, webhook: { enabled: false } }
authorization: { mode: AlwaysAllow }
failCgroupV1: false
failSwapOn: false
evictionHard: { nodefs.available: 0% }
imageGCHighThresholdPercent: 100
featureGates: { KubeletInUserNamespace: true } # This lets the kubelet start without CAP_SYS_RESOURCE.
YAML
  start "$1/containerd" containerd --config "$dir/containerd.toml"
  await ctr -a "$dir/containerd.sock" version
}

# The kubelet would change the whole machine's panic and overcommit settings, so it gets copies to change.
# The kubelet also gets a /var/lib/kubelet of its own, where it keeps a socket whatever its root directory is.
KUBELET_MOUNTS='mount --make-rprivate /proc
  for setting in kernel/panic kernel/panic_on_oops vm/overcommit_memory; do
    cat /proc/sys/$setting >"$0/${setting#*/}"; mount --bind "$0/${setting#*/}" /proc/sys/$setting
  done
  mount --make-private "$(findmnt -no TARGET -T /var/lib/kubelet)"; mount -t tmpfs tmpfs /var/lib/kubelet
  exec "$@"'

# The agents are the programs on a node that talk to the API server.
AGENTS=(kubelet kube-proxy kube-router)

start_agents() {
  local dir=$STATE/$1
  start "$1/kubelet" unshare --mount --propagation unchanged sh -ec "$KUBELET_MOUNTS" "$dir" \
    kubelet --config "$dir/kubelet.yaml" --kubeconfig "$KUBECONFIG" --root-dir "$dir/kubelet" --cert-dir "$dir/kubelet/pki" \
    --node-ip "$(node_ip "$1")" --hostname-override "$1" --node-labels "topology.kubernetes.io/zone=${ZONES[$1]}"
  start "$1/kube-proxy" kube-proxy --kubeconfig "$KUBECONFIG" --hostname-override "$1" --proxy-mode nftables \
    --cluster-cidr $POD_RANGE --conntrack-max-per-core 0 --oom-score-adj 0
  await curl -sf --noproxy '*' "http://$(node_ip "$1"):10256/healthz"
  await curl -sfk --noproxy '*' "https://$(node_ip "$1"):10250/healthz"
  await kubectl wait --for condition=Ready "node/$1" --timeout 1s
  # kube-router only enforces NetworkPolicy here. It ends if its node is not yet registered.
  start "$1/kube-router" kube-router --kubeconfig "$KUBECONFIG" --hostname-override "$1" --service-cluster-ip-range $SERVICE_RANGE \
    --run-firewall --run-router=false --run-service-proxy=false
  await nsenter --net="/run/netns/$NETNS-$1" iptables -S KUBE-ROUTER-FORWARD
}

stop_agents() {
  local agent
  for agent in "${AGENTS[@]}"; do pid_of "$1/$agent" | xargs -r kill -9; done
}

lose_node() {
  add_fault lost "\"$1\""
  stop_agents "$1"
}

restore_node() {
  remove_fault lost "\"$1\""
  [ -n "$(pid_of "$1/kubelet")" ] || start_agents "$1"
}

kill_container() {
  local node
  for node in "${NODES[@]}"; do
    [ -d "$STATE/$node/run/io.containerd.runtime.v2.task/k8s.io/$1" ] || continue
    node_ctr "$node" tasks kill --signal SIGKILL "$1"
    return
  done
  echo "cluster: no node runs the container $1" >&2
  return 1
}

remove_node() {
  if [ -e "/run/netns/$NETNS-$1" ]; then
    stop_agents "$1" # A kubelet would restart the pods.
    local ctr=(ctr -a "$STATE/$1/containerd.sock" -n k8s.io)
    timeout 20 "${ctr[@]}" tasks ls -q 2>/dev/null | xargs -r timeout 60 "${ctr[@]}" tasks rm -f >/dev/null 2>&1 || true
    remove_namespace "$NETNS-$1"
  fi
  cgroups_of "$1" | xargs -I{} find {} -depth -type d -delete 2>/dev/null || true
}
