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
