{{/* The same for every release: one operator serves the whole cluster, and Helm then refuses a second. */}}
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

{{/* Takes jobDefaults. Kubernetes would expand a $(NAME), and turns $$ back into $. */}}
{{- define "streamjob.jobDefaultsFlag" -}}
{{ printf "--job-defaults=%s" (toJson . | replace "$" "$$") | quote }}
{{- end }}

{{/* Takes a list: the root context, a name, and the labels by which a monitoring stack finds the object. */}}
{{- define "streamjob.monitoringMetadata" -}}
{{- $root := index . 0 -}}
name: {{ index . 1 }}
namespace: {{ $root.Release.Namespace | quote }}
labels:
  {{- merge (include "streamjob.labels" $root | fromYaml) (index . 2 | default dict) | toYaml | nindent 2 }}
{{- end }}

{{/* Takes the name of a gauge that counts, and a duration. Gives its exact rise, which `increase` only estimates.
Only series that still exist have one. It spans a change of leader, but not of revision, which counts anew. */}}
{{- define "streamjob.rise" -}}
{{- $by := "by (namespace, job_name, streamjob_dev_revision)" -}}
max by (namespace, job_name) (max {{ $by }} ({{ index . 0 }}) - min {{ $by }} (min_over_time({{ index . 0 }}[{{ index . 1 }}])))
{{- end }}

{{/* Takes an expression of the operator's metrics, and labels it as if it came from the job's own pods. */}}
{{- define "streamjob.byJob" -}}
max by (namespace, job_name) (label_replace({{ . }}, "namespace", "$1", "job_namespace", "(.*)"))
{{- end }}
