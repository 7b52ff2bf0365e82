{{- if .Values.userRoles -}}
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: streamjob-view
  labels:
    {{- include "streamjob.labels" . | nindent 4 }}
    rbac.authorization.k8s.io/aggregate-to-view: "true"
rules:
  - apiGroups: [streamjob.dev]
    resources: [streamjobs, streamjobs/status, streamjobs/scale, streamjobsavepoints, streamjobsavepoints/status]
    verbs: [get, list, watch]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: streamjob-edit
  labels:
    {{- include "streamjob.labels" . | nindent 4 }}
    rbac.authorization.k8s.io/aggregate-to-edit: "true"
rules:
  - apiGroups: [streamjob.dev]
    resources: [streamjobs, streamjobs/scale, streamjobsavepoints]
    verbs: [create, update, patch, delete, deletecollection]
{{- end }}
