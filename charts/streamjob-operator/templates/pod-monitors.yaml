{{- /* `helm upgrade --reuse-values` from a chart without these values leaves them unset. */}}
{{- $monitor := (.Values.monitoring).podMonitor | default dict }}
{{- if $monitor.enabled }}
apiVersion: monitoring.coreos.com/v1
kind: PodMonitor
metadata:
  {{- include "streamjob.monitoringMetadata" (list . "streamjob-operator" $monitor.labels) | nindent 2 }}
spec:
  selector:
    matchLabels:
      {{- include "streamjob.selectorLabels" . | nindent 6 }}
  podMetricsEndpoints:
    - port: metrics
      interval: {{ $monitor.interval }}
---
apiVersion: monitoring.coreos.com/v1
kind: PodMonitor
metadata:
  {{- include "streamjob.monitoringMetadata" (list . "streamjob-jobs" $monitor.labels) | nindent 2 }}
spec:
  namespaceSelector:
    {{- with .Values.watchNamespaces }}
    matchNames: {{ toJson . }}
    {{- else }}
    any: true
    {{- end }}
  selector:
    matchExpressions:
      - { key: streamjob.dev/job, operator: Exists }
      - { key: streamjob.dev/role, operator: In, values: [jobmanager, taskmanager] }
      # A job with this label rejects a plain scrape, and needs a PodMonitor with its own token and CA.
      - { key: streamjob.dev/http, operator: DoesNotExist }
  podTargetLabels: [streamjob.dev/job, streamjob.dev/role, streamjob.dev/revision]
  podMetricsEndpoints:
    - port: metrics
      interval: {{ $monitor.interval }}
{{- end }}
