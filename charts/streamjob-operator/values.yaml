# The operator runs this image, and so does every job that names no image of its own.
# No image is published: build it from the Dockerfile, and push it to your registry or load it into your nodes.
image:
  # The repository is the image's name without a tag.
  repository: localhost/streamjob
  # An empty tag means the chart's appVersion.
  tag: ''
  # The pull policy is Always, IfNotPresent or Never.
  pullPolicy: IfNotPresent

# These Secrets pull the operator's image. A job's pods use those of their podTemplate or their service account.
imagePullSecrets: []

# One replica leads and the others stand by, so that the operator survives the loss of a node.
# 0 stops the operator. Running jobs continue without it.
replicas: 2

# The operator serves jobs, and has permissions for them, only in these namespaces, which must exist.
# An empty list means all namespaces.
watchNamespaces: []

# This partial StreamJob spec applies to every job, unless the job's own spec overrides it. For example:
#   checkpoints: { interval: 30s }
#   taskManager: { resources: { limits: { memory: 1Gi } } }
# A job cannot override a networkPolicy that is set here, or reopen an `http` setting that is closed here.
# See docs/security.md#enforce-settings-for-all-jobs.
jobDefaults: {}

# Helm never upgrades a CRD, so a hook upgrades the cluster's CRDs when they differ from the chart's.
# If you set this to false, run `kubectl apply -f crds` before each upgrade.
upgradeCrds: true

# The operator's log level is debug, info, warn or error.
logLevel: info

# These requests and limits apply to the operator's container, and to that of the chart's hook.
resources:
  requests:
    cpu: 50m
    memory: 128Mi
  limits:
    memory: 512Mi

# These annotations are added to the operator's pods.
podAnnotations: {}
# The operator's pods run only on nodes that have these labels.
nodeSelector: {}
# These tolerations get an operator pod on a dead node replaced after 10 seconds. Kubernetes' default is five minutes.
tolerations:
  - { key: node.kubernetes.io/unreachable, operator: Exists, effect: NoExecute, tolerationSeconds: 10 }
  - { key: node.kubernetes.io/not-ready, operator: Exists, effect: NoExecute, tolerationSeconds: 10 }
# This affinity is merged over the chart's own, which prefers a different node for each replica.
affinity: {}
# The operator's pods use this PriorityClass. An empty name means the cluster's default.
priorityClassName: ''

# If this is true, the built-in roles view, edit and admin in a namespace also cover its StreamJobs.
userRoles: true

# These values create objects for the Prometheus Operator and Grafana. See docs/monitoring.md.
monitoring:
  # The PodMonitors scrape the operator, and the pods of jobs in every watched namespace.
  podMonitor:
    # Set this to true to create the PodMonitors.
    enabled: false
    # Set the labels that your Prometheus selects PodMonitors by, such as `release: kube-prometheus-stack`.
    labels: {}
    # Prometheus scrapes each pod at this interval.
    interval: 30s

  # A PrometheusRule holds the alerts. Each alert has its own `enabled` switch and `severity` label.
  # Where an alert has `for`, its condition must hold for that long before it fires.
  alerts:
    # Set this to true to create the PrometheusRule.
    enabled: false
    # These labels go on the PrometheusRule, not on the alerts.
    labels: {}
    # Set this to the URL of your copy of docs/runbook.md. Each job alert appends the anchor of its heading.
    runbookUrl: docs/runbook.md
    # This alert fires when a job's last checkpoint took longer than `seconds`.
    slowCheckpoints: { enabled: true, severity: warning, seconds: 120, for: 10m }
    # This alert fires when at least `count` checkpoints of a job have failed in the period `within`.
    failingCheckpoints: { enabled: true, severity: warning, count: 2, within: 30m }
    # This alert fires when a job has completed no checkpoint for `intervals` checkpoint intervals plus `graceSeconds`.
    noRecentCheckpoint: { enabled: true, severity: critical, intervals: 3, graceSeconds: 600 }
    # This alert fires when a job has restarted at least `count` times in the period `within`.
    frequentRestarts: { enabled: true, severity: warning, count: 3, within: 30m }
    # This alert fires when a job cannot delete its obsolete files.
    retentionFailing: { enabled: true, severity: warning, for: 30m }
    # This alert fires when a job is in the phase Failed.
    jobFailed: { enabled: true, severity: critical, for: 1m }
    # This alert fires when no leading operator is scraped, and is omitted if `replicas` is 0.
    # Without the operator's metrics, noRecentCheckpoint, retentionFailing and jobFailed cannot fire.
    operatorDown: { enabled: true, severity: critical, for: 10m }

  # A ConfigMap holds the dashboard for Grafana's sidecar.
  dashboard:
    # Set this to true to create the ConfigMap.
    enabled: false
    # Grafana's sidecar finds the ConfigMap by these labels.
    labels: { grafana_dashboard: '1' }
