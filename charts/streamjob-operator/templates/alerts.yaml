{{- $alerts := (.Values.monitoring).alerts | default dict }}
{{- if $alerts.enabled }}
{{- $job := "{{ $labels.namespace }}/{{ $labels.job_name }}" }}
{{- /* Flink's own jobs have metrics of the same names, and perhaps alerts of their own. */}}
{{- $ours := "and on (namespace, job_name) streamjob_jobmanager_leader == 1" }}
apiVersion: monitoring.coreos.com/v1
kind: PrometheusRule
metadata:
  {{- include "streamjob.monitoringMetadata" (list . "streamjob" $alerts.labels) | nindent 2 }}
spec:
  groups:
    - name: streamjob
      rules:
        {{- with $alerts.slowCheckpoints }}{{ if .enabled }}
        - alert: StreamJobSlowCheckpoints
          expr: >-
            max by (namespace, job_name) (flink_jobmanager_job_lastCheckpointDuration) / 1000 > {{ .seconds }}
            {{ $ours }}
          for: {{ .for }}
          labels:
            severity: {{ .severity | quote }}
          annotations:
            summary: The last checkpoint of {{ $job }} took {{ "{{ $value | humanizeDuration }}" }}.
            runbook_url: {{ print $alerts.runbookUrl "#checkpoints-time-out" | quote }}
        {{- end }}{{ end }}
        {{- with $alerts.failingCheckpoints }}{{ if .enabled }}
        - alert: StreamJobFailingCheckpoints
          expr: >-
            {{ include "streamjob.rise" (list "flink_jobmanager_job_numberOfFailedCheckpoints" .within) }} >= {{ .count }}
            {{ $ours }}
          labels:
            severity: {{ .severity | quote }}
          annotations:
            summary: Checkpoints of {{ $job }} failed {{ "{{ $value }}" }} times within {{ .within }}.
            runbook_url: {{ print $alerts.runbookUrl "#checkpoints-time-out" | quote }}
        {{- end }}{{ end }}
        {{- with $alerts.noRecentCheckpoint }}{{ if .enabled }}
        - alert: StreamJobNoRecentCheckpoint
          expr: >-
            {{ include "streamjob.byJob" "streamjob_operator_job_checkpoint_age_seconds" }}
            > {{ .intervals }} * {{ include "streamjob.byJob" "streamjob_operator_job_checkpoint_interval_seconds" }}
            + {{ .graceSeconds }}
          labels:
            severity: {{ .severity | quote }}
          annotations:
            summary: The job {{ $job }} has completed no checkpoint for {{ "{{ $value | humanizeDuration }}" }}.
            runbook_url: {{ print $alerts.runbookUrl "#checkpoints-time-out" | quote }}
        {{- end }}{{ end }}
        {{- with $alerts.frequentRestarts }}{{ if .enabled }}
        - alert: StreamJobFrequentRestarts
          expr: >-
            {{ include "streamjob.rise" (list "flink_jobmanager_job_numRestarts" .within) }} >= {{ .count }}
            {{ $ours }}
          labels:
            severity: {{ .severity | quote }}
          annotations:
            summary: The job {{ $job }} restarted {{ "{{ $value }}" }} times within {{ .within }}.
            runbook_url: {{ print $alerts.runbookUrl "#restart-loops" | quote }}
        {{- end }}{{ end }}
        {{- with $alerts.retentionFailing }}{{ if .enabled }}
        - alert: StreamJobRetentionFailing
          expr: >-
            {{ include "streamjob.byJob" "streamjob_operator_job_retention_failing" }} == 1
          for: {{ .for }}
          labels:
            severity: {{ .severity | quote }}
          annotations:
            summary: The job {{ $job }} cannot delete the files that it no longer needs.
            runbook_url: {{ print $alerts.runbookUrl "#old-files-are-not-deleted" | quote }}
        {{- end }}{{ end }}
        {{- with $alerts.jobFailed }}{{ if .enabled }}
        - alert: StreamJobFailed
          expr: >-
            {{ include "streamjob.byJob" `streamjob_operator_job_phase{phase="Failed"}` }} == 1
          for: {{ .for }}
          labels:
            severity: {{ .severity | quote }}
          annotations:
            summary: The job {{ $job }} has failed, and does not restart by itself.
            runbook_url: {{ print $alerts.runbookUrl "#the-job-has-failed" | quote }}
        {{- end }}{{ end }}
        {{- with $alerts.operatorDown }}{{ if and .enabled $.Values.replicas }}
        - alert: StreamJobOperatorDown
          expr: absent(streamjob_operator_jobs)
          for: {{ .for }}
          labels:
            severity: {{ .severity | quote }}
            namespace: {{ $.Release.Namespace | quote }}
          annotations:
            summary: No leading StreamJob operator is scraped. Jobs run on, but a failed one raises no alert.
        {{- end }}{{ end }}
{{- end }}
