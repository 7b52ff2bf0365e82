apiVersion: v1
kind: ServiceAccount
metadata:
  name: {{ include "streamjob.name" . }}
  namespace: {{ .Release.Namespace | quote }}
  labels:
    {{- include "streamjob.labels" . | nindent 4 }}
{{- /* Renders a role with the given rules and binds it to the operator, in the given namespace or else cluster-wide. */}}
{{- define "streamjob.grant" }}
{{- $kind := ternary "ClusterRole" "Role" (empty .namespace) }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: {{ $kind }}
metadata:
  name: {{ .name }}
  {{- with .namespace }}
  namespace: {{ . | quote }}
  {{- end }}
  labels:
    {{- include "streamjob.labels" .root | nindent 4 }}
rules:
  {{- include .rules .root }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: {{ $kind }}Binding
metadata:
  name: {{ .name }}
  {{- with .namespace }}
  namespace: {{ . | quote }}
  {{- end }}
  labels:
    {{- include "streamjob.labels" .root | nindent 4 }}
roleRef:
  apiGroup: rbac.authorization.k8s.io
  kind: {{ $kind }}
  name: {{ .name }}
subjects:
  - kind: ServiceAccount
    name: {{ include "streamjob.name" .root }}
    namespace: {{ .root.Release.Namespace | quote }}
{{- end }}

{{- define "streamjob.jobRules" }}
  # The operator patches a job only to set its finalizer, which gives a deleted job time for a last savepoint.
  - apiGroups: [streamjob.dev]
    resources: [streamjobs]
    verbs: [get, list, watch, patch]
  - apiGroups: [streamjob.dev]
    resources: [streamjobsavepoints]
    verbs: [list, watch]
  - apiGroups: [streamjob.dev]
    resources: [streamjobs/status, streamjobsavepoints/status]
    verbs: [patch]
  # This rule lets a job's objects name the job as an owner whose deletion waits for them.
  - apiGroups: [streamjob.dev]
    resources: [streamjobs/finalizers]
    verbs: [update]
  - apiGroups: [apps]
    resources: [replicasets]
    verbs: [list, watch, create, patch, delete]
  - apiGroups: [""]
    resources: [services]
    verbs: [list, watch, create, patch, delete]
  # The operator reads a job's code, and keeps a copy of it for each revision.
  # The operator never updates a ConfigMap, but grants that permission to a job of engine flink, for Flink's HA.
  - apiGroups: [""]
    resources: [configmaps]
    verbs: [get, list, watch, create, update, patch, delete]
  # The operator's default resource requests yield to a namespace's LimitRange.
  - apiGroups: [""]
    resources: [limitranges]
    verbs: [list]
  # The operator deletes dead and unreachable pods so that they are replaced at once.
  - apiGroups: [""]
    resources: [pods]
    verbs: [list, watch, delete]
  # The operator creates each job's token and certificate, reads them to call the job, and renews the certificate.
  # The operator cannot list Secrets.
  - apiGroups: [""]
    resources: [secrets]
    verbs: [get, create, patch]
  # The operator creates each job's Lease, and a service account that may hold the Lease.
  # Kubernetes lets the operator grant only permissions that it has itself.
  - apiGroups: [coordination.k8s.io]
    resources: [leases]
    verbs: [get, list, watch, create, patch]
  - apiGroups: [""]
    resources: [serviceaccounts]
    verbs: [list, watch, create, patch]
  - apiGroups: [rbac.authorization.k8s.io]
    resources: [roles, rolebindings]
    verbs: [list, watch, create, patch]
  - apiGroups: [policy]
    resources: [poddisruptionbudgets]
    verbs: [list, watch, create, patch]
  - apiGroups: [networking.k8s.io]
    resources: [networkpolicies]
    verbs: [list, watch, create, patch, delete]
  # The operator reads the kubelet's warnings about a pod that does not start.
  - apiGroups: [""]
    resources: [events]
    verbs: [create, list]
{{- end }}

{{- define "streamjob.ownRules" }}
  # The operator reads its own image from its pod.
  - apiGroups: [""]
    resources: [pods]
    verbs: [get]
  # The operator's replicas elect a leader. The right to create cannot be limited to a name.
  - apiGroups: [coordination.k8s.io]
    resources: [leases]
    verbs: [create]
  - apiGroups: [coordination.k8s.io]
    resources: [leases]
    resourceNames: [{{ include "streamjob.name" . }}]
    verbs: [get, patch]
{{- end }}

{{- $name := include "streamjob.name" . }}
{{- include "streamjob.grant" (dict "root" . "name" (print $name "-self") "namespace" .Release.Namespace "rules" "streamjob.ownRules") }}
{{- range .Values.watchNamespaces | default (list "") }}
{{- include "streamjob.grant" (dict "root" $ "name" $name "namespace" . "rules" "streamjob.jobRules") }}
{{- end }}
