#!/usr/bin/env bash
# Runs a JobManager or a TaskManager of a stock Flink image, as the job's agent says: see src/config/pods/flink-pod.ts.
# It may use only what such an image has, and write only to the temporary folder.
#
#   start-flink.sh jobmanager CONFIGURATION JAR RUN_FOLDER [ARGUMENT OF standalone-job.sh]...
#   start-flink.sh taskmanager CONFIGURATION JAR SERVICES CONTROL_PORT RPC_PORT
set -u
shopt -s nullglob

readonly role=$1 configuration=$2 jar=$3
shift 3
readonly home=${FLINK_HOME:-/opt/flink} temporary=${TMPDIR:-/tmp}
readonly image_conf=${FLINK_CONF_DIR:-$home/conf} image_plugins=${FLINK_PLUGINS_DIR:-$home/plugins}
readonly work=$temporary/streamjob-flink
readonly LAST_WORDS_BYTES=16000
export FLINK_CONF_DIR=$work/conf FLINK_PLUGINS_DIR=$work/plugins FLINK_LOG_DIR=$work/log

# This is the id of Flink's process while there is one, and also that of its process group.
flink=

fail() {
  echo "$*" >&2
  exit 1
}

check_image() {
  [[ -x $home/bin/standalone-job.sh && -x $home/bin/taskmanager.sh ]] ||
    fail "The image has no Flink in $home. Set spec.image to one that is built from a stock Flink image."
  [[ -f $jar && -r $jar ]] ||
    fail "spec.job.entry: there is no jar that user $UID may read at $jar. Correct the path, or add the jar to the image."
  [[ ! -e $image_conf/flink-conf.yaml ]] ||
    fail "The image has $image_conf/flink-conf.yaml, which is not read. Move its keys to config.yaml or to spec.flinkConfiguration."
}

prepare_folders() {
  rm -rf "$work"
  mkdir -p "$FLINK_CONF_DIR" "$FLINK_PLUGINS_DIR" "$FLINK_LOG_DIR" || exit 1
  local file
  for file in "$image_conf"/*; do
    [[ $file == */config.yaml ]] || ln -s "$file" "$FLINK_CONF_DIR/"
  done
  # Flink takes the jar as a URI, which not every path is.
  ln -s "$(realpath -- "$jar")" "$work/job.jar"
}

add_plugin() {
  local folder
  folder=$FLINK_PLUGINS_DIR/$(basename "$1" .jar)
  [[ -e $folder ]] || { mkdir "$folder" && ln -s "$1" "$folder/"; }
}

prepare_plugins() {
  local folder name names
  for folder in "$image_plugins"/*/; do ln -s "${folder%/}" "$FLINK_PLUGINS_DIR/"; done

  IFS=';' read -ra names <<<"${ENABLE_BUILT_IN_PLUGINS:-}"
  for name in "${names[@]}"; do
    [[ -f $home/opt/$name ]] || fail "ENABLE_BUILT_IN_PLUGINS names $name, which is not in $home/opt."
    add_plugin "$home/opt/$name"
  done

  local enabled=("$FLINK_PLUGINS_DIR"/*/*s3*.jar) offered=("$home"/opt/flink-s3-fs-hadoop-*.jar)
  ((${#enabled[@]} > 0)) && return
  ((${#offered[@]} > 0)) ||
    fail "The image has no S3 plugin for storage.path. Add flink-s3-fs-hadoop to $home/opt or $image_plugins."
  add_plugin "${offered[0]}"
}

# With glibc's allocator, RocksDB's memory fragments until the container is over its limit.
prefer_jemalloc() {
  local library
  library=/usr/lib/$(uname -m)-linux-gnu/libjemalloc.so
  if [[ ${DISABLE_JEMALLOC:-false} == false && -f $library ]]; then
    export LD_PRELOAD=${LD_PRELOAD:+$LD_PRELOAD:}$library
  fi
}

print_key() {
  local value=${2//[$'\r\n']/} quote="'"
  printf "%s: '%s'\n" "$1" "${value//$quote/$quote$quote}"
}

print_pod_keys() {
  print_key jobmanager.rpc.address "$POD_IP"
  print_key taskmanager.host "$POD_IP"
  print_key user.artifacts.base-dir "$work/artifacts"
  # Not every S3 plugin has a key for a session token, but each reads all three from the environment.
  if [[ ${AWS_ACCESS_KEY_ID:-} && ${AWS_SECRET_ACCESS_KEY:-} && ! ${AWS_SESSION_TOKEN:-} ]]; then
    print_key s3.access-key "$AWS_ACCESS_KEY_ID"
    print_key s3.secret-key "$AWS_SECRET_ACCESS_KEY"
  fi
}

# Prints the image's config.yaml, and then the given lines. Flink lets a later flat key outrank a nested one,
# but refuses a file in which one key stands twice.
print_over_image_keys() {
  local -A is_ours=()
  local line key is_replaced=
  while IFS= read -r line; do is_ours[${line%%:*}]=yes; done <<<"$1"
  if [[ -f $image_conf/config.yaml ]]; then
    while IFS= read -r line || [[ $line ]]; do
      if [[ $line =~ ^[\"\']?([[:alnum:]$][^:\"\'\ ]*) ]]; then
        key=${BASH_REMATCH[1]}
        is_replaced=${is_ours[$key]:-}
      fi
      [[ $is_replaced || $line == ... ]] || printf '%s\n' "$line"
    done <"$image_conf/config.yaml"
  fi
  printf '%s\n' "$1"
}

# Takes the lines that set one run apart.
prepare_run() {
  local lines presto=("$FLINK_PLUGINS_DIR"/*/*s3-fs-presto*.jar)
  lines=$(cat "$configuration" && print_pod_keys && printf '%s' "$1")
  # Presto's plugin reads this key of the native plugin too, and fails at its values.
  ((${#presto[@]} == 0)) || lines=$(sed '/^s3\.sse\.type: "sse-/d' <<<"$lines")
  (umask 077 && print_over_image_keys "$lines" >"$FLINK_CONF_DIR/config.yaml") || exit 1
  # A process that was killed leaves its working folder behind.
  rm -rf "$temporary"/{jm,tm}_*
}

# Unlike sleep, this starts no process.
pause() {
  read -rt "$1" -u "$silence" || true
}

is_alive() {
  kill -0 "$1" 2>/dev/null
}

# Usage: await_end PID SECONDS
await_end() {
  local looks
  for ((looks = $2 * 20; looks > 0; looks--)); do
    is_alive "$1" || return 0
    pause 0.05
  done
}

# Kills what is left of Flink's process group, and returns Flink's exit code.
reap_flink() {
  local pid=$flink
  flink=
  kill -KILL -- "-$pid" 2>/dev/null
  wait "$pid" 2>/dev/null
}

stop_flink() {
  [[ $flink ]] || return 0
  kill -TERM -- "-$flink" 2>/dev/null
  await_end "$flink" 5
  reap_flink
}

# Usage: start_flink SCRIPT [ARGUMENT]...
start_flink() {
  # Flink gets a process group of its own, since its scripts start other JVMs before they become the real one.
  set -m
  "$home/bin/$1" start-foreground "${@:2}" </dev/null &
  flink=$!
  set +m
}

# Takes the lines of the run, and the job's arguments. Sets `recorder`, which ends when the output does.
start_jobmanager() {
  local run=$1 restore=() path
  prepare_run "$run"
  # standalone-job.sh overwrites this key with what its own flags say.
  if [[ $run == *'ignore-unclaimed-state: true'* && $run =~ state-recovery\.path:\ \"([^$'\n']*)\" ]]; then
    path=${BASH_REMATCH[1]//\\\"/\"}
    restore=(--fromSavepoint "${path//\\\\/\\}" --allowNonRestoredState)
  fi

  rm -f "$work"/{output,copy} && mkfifo "$work"/{output,copy}
  tail -c "$LAST_WORDS_BYTES" <"$work/copy" >"$work/last-words" &
  recorder=$!
  tee "$work/copy" <"$work/output" &
  start_flink standalone-job.sh "${restore[@]}" --jars "local://$work/job.jar" "${@:2}" >"$work/output" 2>&1
}

run_jobmanager() {
  local folder=$1 running= wanted code recorder
  while [[ ! $is_ending ]]; do
    wanted=
    IFS= read -rd '' wanted 2>/dev/null <"$folder/run.yaml"
    if [[ $wanted != "$running" ]]; then
      [[ $running ]] && rm -f "$folder/exits"
      stop_flink
      running=$wanted
    elif [[ $running && ! $flink ]]; then
      start_jobmanager "$running" "${@:2}"
    elif [[ $flink ]] && ! is_alive "$flink"; then
      reap_flink
      code=$?
      await_end "$recorder" 1
      cp "$work/last-words" "$folder/last-words.next" && mv "$folder/last-words.next" "$folder/last-words"
      echo "$code" >>"$folder/exits"
      echo "Flink's JobManager has exited with code $code."
      pause 1
    else
      pause 0.1
    fi
  done
}

# Usage: call_agents SERVICES PORT LINE, with commas between the Services' names. Prints the response with the highest number.
call_agents() {
  # Bash cannot limit how long it tries to connect.
  local call='exec 3<>"/dev/tcp/$1/$2" && echo "$3" >&3 && read -r answer <&3 && echo "$answer"' address names
  IFS=, read -ra names <<<"$1"
  timeout 2 getent ahosts "${names[@]}" | cut -d ' ' -f 1 | sort -u | {
    while read -r address; do
      timeout 1 "$BASH" -c "$call" call "$address" "$2" "$3" 2>/dev/null &
    done
    wait
  } | grep -E '^[0-9]{1,18} [0-9a-f]{32}$' | sort -n | tail -n 1
}

run_taskmanager() {
  local services=$1 control_port=$2 rpc_port=$3 joined=-1 run_id= state number id
  while [[ ! $is_ending ]]; do
    state=down
    [[ $flink ]] && { : <>"/dev/tcp/127.0.0.1/$rpc_port"; } 2>/dev/null && state=up
    read -r number id <<<"$(call_agents "$services" "$control_port" "$POD_NAME $state")"
    if [[ $number ]] && ((10#$number > joined)); then
      stop_flink
      joined=$((10#$number)) run_id=$id
    elif [[ $flink ]] && ! is_alive "$flink"; then
      reap_flink
      echo "Flink's TaskManager has exited with code $?."
    fi
    if [[ $run_id && ! $flink && ! $is_ending ]]; then
      prepare_run "$(print_key kubernetes.cluster-id "$run_id" && print_key high-availability.cluster-id "$run_id")"
      start_flink taskmanager.sh
    fi
    # The pauses are short, since a signal does not end one.
    for _ in {1..5}; do [[ $is_ending ]] || pause 0.2; done
  done
}

is_ending=
trap 'is_ending=yes' TERM INT
check_image
prepare_folders
prepare_plugins
prefer_jemalloc
mkfifo "$work/silence" && exec {silence}<>"$work/silence"
"run_$role" "$@"
stop_flink
exit 0
