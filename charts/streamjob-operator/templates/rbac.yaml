apiVersion: v1
kind: ServiceAccount
metadata:
  name: {{ include "streamjob.name" . }}
  namespace: {{ .Release.Namespace | quote }}
  labels:
    {{- include "streamjob.labels" . | nindent 4 }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: {{ include "streamjob.name" . }}
  labels:
    {{- include "streamjob.labels" . | nindent 4 }}
rules:
  - apiGroups: [streamjob.dev]
    resources: [streamjobs]
    verbs: [list, watch]
  - apiGroups: [streamjob.dev]
    resources: [streamjobs/status]
    verbs: [patch]
  # Lets a job's parts name it as an owner whose deletion waits for them.
  - apiGroups: [streamjob.dev]
    resources: [streamjobs/finalizers]
    verbs: [update]
  - apiGroups: [apps]
    resources: [replicasets]
    verbs: [list, watch, create, patch, delete]
  - apiGroups: [""]
    resources: [services]
    verbs: [list, watch, create, patch, delete]
  # It reads a job's code, and keeps a copy of it for each revision.
  - apiGroups: [""]
    resources: [configmaps]
    verbs: [get, list, watch, create, patch, delete]
  # It reads its own image from its pod, and deletes dead pods so that they are replaced at once.
  - apiGroups: [""]
    resources: [pods]
    verbs: [get, list, watch, delete]
  - apiGroups: [""]
    resources: [events]
    verbs: [create]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRoleBinding
metadata:
  name: {{ include "streamjob.name" . }}
  labels:
    {{- include "streamjob.labels" . | nindent 4 }}
roleRef:
  apiGroup: rbac.authorization.k8s.io
  kind: ClusterRole
  name: {{ include "streamjob.name" . }}
subjects:
  - kind: ServiceAccount
    name: {{ include "streamjob.name" . }}
    namespace: {{ .Release.Namespace | quote }}
