{{/* The name is the same for every release, so that Helm rejects a second operator in the cluster. */}}
{{- define "streamjob.name" -}}
streamjob-operator
{{- end }}

{{- define "streamjob.selectorLabels" -}}
app.kubernetes.io/name: {{ include "streamjob.name" . }}
{{- end }}

{{- define "streamjob.labels" -}}
{{ include "streamjob.selectorLabels" . }}
app.kubernetes.io/instance: {{ .Release.Name | quote }}
app.kubernetes.io/version: {{ .Chart.AppVersion | quote }}
{{- end }}

{{- define "streamjob.image" -}}
{{ printf "%s:%s" .Values.image.repository (.Values.image.tag | default .Chart.AppVersion) | quote }}
{{- end }}

{{/* Renders jobDefaults as a flag. Each $ is doubled, since Kubernetes expands $(NAME) and turns $$ back into $. */}}
{{- define "streamjob.jobDefaultsFlag" -}}
{{ printf "--job-defaults=%s" (toJson . | replace "$" "$$") | quote }}
{{- end }}

{{/* Renders metadata from a list: the root context, a name, and the labels that a monitoring stack selects by. */}}
{{- define "streamjob.monitoringMetadata" -}}
{{- $root := index . 0 -}}
name: {{ index . 1 }}
namespace: {{ $root.Release.Namespace | quote }}
labels:
  {{- merge (include "streamjob.labels" $root | fromYaml) (index . 2 | default dict) | toYaml | nindent 2 }}
{{- end }}

{{/* Renders the exact rise of a counting gauge over a duration, which `increase` only estimates. The argument is a
list of the gauge's name and the duration. Only series that still exist have a rise. The rise spans a change of
leader, but not a new revision, which restarts the count. */}}
{{- define "streamjob.rise" -}}
{{- $by := "by (namespace, job_name, streamjob_dev_revision)" -}}
max by (namespace, job_name) (max {{ $by }} ({{ index . 0 }}) - min {{ $by }} (min_over_time({{ index . 0 }}[{{ index . 1 }}])))
{{- end }}

{{/* Labels an expression of the operator's metrics as if it came from the job's own pods. */}}
{{- define "streamjob.byJob" -}}
max by (namespace, job_name) (label_replace({{ . }}, "namespace", "$1", "job_namespace", "(.*)"))
{{- end }}
