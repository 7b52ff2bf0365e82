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
    resources: [streamjobs, streamjobs/status, streamjobs/scale]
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
    resources: [streamjobs, streamjobs/scale]
    verbs: [create, update, patch, delete, deletecollection]
{{- end }}
