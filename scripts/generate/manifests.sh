#!/usr/bin/env bash
# Prints manifests/operator.yaml, the install without Helm: the chart with its default values.
set -euo pipefail
cd "$(dirname "$0")/../.."
PATH=${TESTBED_TOOLS:-$HOME/.cache/streamjob-testbed}/bin:$PATH
command -v helm >/dev/null || test/testbed/install helm

cat <<'YAML'
# Written by `npm run generate:manifests` from charts/streamjob-operator. Do not edit.
apiVersion: v1
kind: Namespace
metadata:
  name: streamjob-system
  labels:
    pod-security.kubernetes.io/enforce: restricted
YAML
# Versions of Helm differ in their blank lines.
helm template streamjob charts/streamjob-operator --namespace streamjob-system --kube-version 1.37.0 | grep .
