{{- /*
Before anything is installed or replaced, the new operator's image checks jobDefaults and upgrades the CRDs.
The hook is omitted if neither is needed. `helm template` sees no cluster, so its users apply crds/ themselves.
*/}}
{{- $crds := list }}
{{- /* With --reuse-values, a release of an older chart has no such value. */}}
{{- if ne (toString .Values.upgradeCrds) "false" }}
{{- range $path, $_ := .Files.Glob "crds/*.yaml" }}
{{- $crd := $.Files.Get $path | fromYaml }}
{{- $installed := lookup $crd.apiVersion $crd.kind "" $crd.metadata.name }}
{{- if and $installed (ne (toJson $installed.spec.versions) (toJson $crd.spec.versions)) }}
{{- $crds = append $crds $crd }}
{{- end }}
{{- end }}
{{- end }}
{{- $checksDefaults := and .Values.jobDefaults (gt (int .Values.replicas) 0) }}
{{- $name := print (include "streamjob.name" .) "-prepare" }}

{{- /* The objects that the hook needs are created before it and deleted after it. */}}
{{- define "streamjob.hookPart" -}}
helm.sh/hook: pre-install,pre-upgrade
helm.sh/hook-weight: "-1"
helm.sh/hook-delete-policy: before-hook-creation,hook-succeeded,hook-failed
{{- end }}

{{- if $crds }}
---
apiVersion: v1
kind: ConfigMap
metadata:
  name: {{ $name }}
  namespace: {{ .Release.Namespace | quote }}
  annotations:
    {{- include "streamjob.hookPart" . | nindent 4 }}
data:
  crds.json: {{ toJson $crds | quote }}
---
apiVersion: v1
kind: ServiceAccount
metadata:
  name: {{ $name }}
  namespace: {{ .Release.Namespace | quote }}
  annotations:
    {{- include "streamjob.hookPart" . | nindent 4 }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: {{ $name }}
  annotations:
    {{- include "streamjob.hookPart" . | nindent 4 }}
rules:
  - apiGroups: [apiextensions.k8s.io]
    resources: [customresourcedefinitions]
    resourceNames:
      {{- range $crds }}
      - {{ .metadata.name }}
      {{- end }}
    verbs: [get, patch]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRoleBinding
metadata:
  name: {{ $name }}
  annotations:
    {{- include "streamjob.hookPart" . | nindent 4 }}
roleRef:
  apiGroup: rbac.authorization.k8s.io
  kind: ClusterRole
  name: {{ $name }}
subjects:
  - kind: ServiceAccount
    name: {{ $name }}
    namespace: {{ .Release.Namespace | quote }}
{{- end }}

{{- if or $crds $checksDefaults }}
---
apiVersion: batch/v1
kind: Job
metadata:
  name: {{ $name }}
  namespace: {{ .Release.Namespace | quote }}
  annotations:
    helm.sh/hook: pre-install,pre-upgrade
    helm.sh/hook-delete-policy: before-hook-creation,hook-succeeded
    helm.sh/hook-output-log-policy: hook-failed
spec:
  backoffLimit: 0
  # This deadline ends the hook before Helm's own timeout if the image cannot be pulled.
  activeDeadlineSeconds: 240
  # A failed Job stays for a day, so that its log can be read.
  ttlSecondsAfterFinished: 86400
  template:
    metadata:
      labels:
        app.kubernetes.io/name: {{ $name }}
        # A mesh's proxy would keep the pod from ending.
        sidecar.istio.io/inject: "false"
      annotations:
        linkerd.io/inject: disabled
    spec:
      restartPolicy: Never
      enableServiceLinks: false
      {{- if $crds }}
      serviceAccountName: {{ $name }}
      volumes:
        - name: crds
          configMap: { name: {{ $name }} }
      {{- else }}
      automountServiceAccountToken: false
      {{- end }}
      securityContext:
        runAsNonRoot: true
        seccompProfile:
          type: RuntimeDefault
      containers:
        - name: prepare
          image: {{ include "streamjob.image" . }}
          imagePullPolicy: {{ .Values.image.pullPolicy }}
          args:
            - prepare-operator
            {{- with .Values.jobDefaults }}
            - {{ include "streamjob.jobDefaultsFlag" . }}
            {{- end }}
          {{- if $crds }}
            - --crds=/etc/streamjob/crds.json
          volumeMounts:
            - { name: crds, mountPath: /etc/streamjob, readOnly: true }
          {{- end }}
          terminationMessagePolicy: FallbackToLogsOnError
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities:
              drop: [ALL]
          {{- with .Values.resources }}
          resources:
            {{- toYaml . | nindent 12 }}
          {{- end }}
      {{- range $field := list "imagePullSecrets" "nodeSelector" "tolerations" "affinity" "priorityClassName" }}
      {{- with get $.Values $field }}
      {{- dict $field . | toYaml | nindent 6 }}
      {{- end }}
      {{- end }}
{{- end }}
