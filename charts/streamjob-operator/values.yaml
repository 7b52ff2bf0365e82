# The operator's image, which is also the image of every job that names none.
# None is published: build it from the Dockerfile, and push it to your registry or load it into your nodes.
image:
  repository: localhost/streamjob
  # Empty means the chart's appVersion.
  tag: ''
  pullPolicy: IfNotPresent

# For the operator's pod. A job's pods use those of their podTemplate or their service account.
imagePullSecrets: []

# One leads and the others stand by, so that a dead node cannot take the operator along with the jobs that need it.
# 0 stops the operator. Jobs that are running go on without it.
replicas: 2

# The only namespaces whose jobs are served, and in which the operator has rights. They must exist. Empty means all.
watchNamespaces: []

# Part of a StreamJob's spec, which every job has unless it says otherwise. For example:
#   checkpoints: { interval: 30s }
#   taskManager: { resources: { limits: { memory: 1Gi } } }
# Setting networkPolicy here, to true or false, binds every job: see docs/kubernetes.md.
jobDefaults: {}

# Helm itself never upgrades a CRD, so a hook does when the cluster's differ from the chart's.
# With false, run `kubectl apply -f crds` before each upgrade.
upgradeCrds: true

# debug, info, warn or error.
logLevel: info

resources:
  requests:
    cpu: 50m
    memory: 128Mi
  limits:
    memory: 512Mi

podAnnotations: {}
nodeSelector: {}
# With Kubernetes' own tolerations, an operator on a dead node would be replaced only after five more minutes.
tolerations:
  - { key: node.kubernetes.io/unreachable, operator: Exists, effect: NoExecute, tolerationSeconds: 10 }
  - { key: node.kubernetes.io/not-ready, operator: Exists, effect: NoExecute, tolerationSeconds: 10 }
affinity: {}
priorityClassName: ''

# Lets whoever has the built-in role view, edit or admin in a namespace do the same with its StreamJobs.
userRoles: true

# For the Prometheus Operator and Grafana. See docs/monitoring.md.
monitoring:
  # Scrapes the operator, and the pods of jobs in every watched namespace.
  podMonitor:
    enabled: false
    # Those that your Prometheus selects by, such as `release: kube-prometheus-stack`.
    labels: {}
    interval: 30s

  alerts:
    enabled: false
    # For the PrometheusRule, not for the alerts.
    labels: {}
    # Where your people read docs/runbook.md. Each alert adds the anchor of its heading.
    runbookUrl: docs/runbook.md
    slowCheckpoints: { enabled: true, severity: warning, seconds: 120, for: 10m }
    failingCheckpoints: { enabled: true, severity: warning, count: 2, within: 30m }
    # Fires after this many of the job's own intervals, and the grace on top.
    noRecentCheckpoint: { enabled: true, severity: critical, intervals: 3, graceSeconds: 600 }
    frequentRestarts: { enabled: true, severity: warning, count: 3, within: 30m }
    retentionFailing: { enabled: true, severity: warning, for: 30m }
    jobFailed: { enabled: true, severity: critical, for: 1m }
    # Without the operator's metrics, noRecentCheckpoint and jobFailed cannot fire.
    operatorDown: { enabled: true, severity: critical, for: 10m }

  # A ConfigMap for Grafana's sidecar.
  dashboard:
    enabled: false
    labels: { grafana_dashboard: '1' }
