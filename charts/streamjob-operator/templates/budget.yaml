{{- if gt (int .Values.replicas) 1 -}}
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: {{ include "streamjob.name" . }}
  namespace: {{ .Release.Namespace | quote }}
  labels:
    {{- include "streamjob.labels" . | nindent 4 }}
spec:
  maxUnavailable: 1
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels:
      {{- include "streamjob.selectorLabels" . | nindent 6 }}
{{- end }}
