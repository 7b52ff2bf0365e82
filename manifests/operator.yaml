# Written by `npm run generate:manifests` from charts/streamjob-operator. Do not edit.
apiVersion: v1
kind: Namespace
metadata:
  name: streamjob-system
  labels:
    pod-security.kubernetes.io/enforce: restricted
---
# Source: streamjob-operator/templates/budget.yaml
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: streamjob-operator
  namespace: "streamjob-system"
  labels:
    app.kubernetes.io/name: streamjob-operator
    app.kubernetes.io/instance: "streamjob"
    app.kubernetes.io/version: "0.1.0"
spec:
  maxUnavailable: 1
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels:
      app.kubernetes.io/name: streamjob-operator
---
# Source: streamjob-operator/templates/rbac.yaml
apiVersion: v1
kind: ServiceAccount
metadata:
  name: streamjob-operator
  namespace: "streamjob-system"
  labels:
    app.kubernetes.io/name: streamjob-operator
    app.kubernetes.io/instance: "streamjob"
    app.kubernetes.io/version: "0.1.0"
---
# Source: streamjob-operator/templates/rbac.yaml
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: streamjob-operator
  labels:
    app.kubernetes.io/name: streamjob-operator
    app.kubernetes.io/instance: "streamjob"
    app.kubernetes.io/version: "0.1.0"
rules:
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
---
# Source: streamjob-operator/templates/user-roles.yaml
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: streamjob-view
  labels:
    app.kubernetes.io/name: streamjob-operator
    app.kubernetes.io/instance: "streamjob"
    app.kubernetes.io/version: "0.1.0"
    rbac.authorization.k8s.io/aggregate-to-view: "true"
rules:
  - apiGroups: [streamjob.dev]
    resources: [streamjobs, streamjobs/status, streamjobs/scale, streamjobsavepoints, streamjobsavepoints/status]
    verbs: [get, list, watch]
---
# Source: streamjob-operator/templates/user-roles.yaml
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: streamjob-edit
  labels:
    app.kubernetes.io/name: streamjob-operator
    app.kubernetes.io/instance: "streamjob"
    app.kubernetes.io/version: "0.1.0"
    rbac.authorization.k8s.io/aggregate-to-edit: "true"
rules:
  - apiGroups: [streamjob.dev]
    resources: [streamjobs, streamjobs/scale, streamjobsavepoints]
    verbs: [create, update, patch, delete, deletecollection]
---
# Source: streamjob-operator/templates/rbac.yaml
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRoleBinding
metadata:
  name: streamjob-operator
  labels:
    app.kubernetes.io/name: streamjob-operator
    app.kubernetes.io/instance: "streamjob"
    app.kubernetes.io/version: "0.1.0"
roleRef:
  apiGroup: rbac.authorization.k8s.io
  kind: ClusterRole
  name: streamjob-operator
subjects:
  - kind: ServiceAccount
    name: streamjob-operator
    namespace: "streamjob-system"
---
# Source: streamjob-operator/templates/rbac.yaml
apiVersion: rbac.authorization.k8s.io/v1
kind: Role
metadata:
  name: streamjob-operator-self
  namespace: "streamjob-system"
  labels:
    app.kubernetes.io/name: streamjob-operator
    app.kubernetes.io/instance: "streamjob"
    app.kubernetes.io/version: "0.1.0"
rules:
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
    resourceNames: [streamjob-operator]
    verbs: [get, patch]
---
# Source: streamjob-operator/templates/rbac.yaml
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata:
  name: streamjob-operator-self
  namespace: "streamjob-system"
  labels:
    app.kubernetes.io/name: streamjob-operator
    app.kubernetes.io/instance: "streamjob"
    app.kubernetes.io/version: "0.1.0"
roleRef:
  apiGroup: rbac.authorization.k8s.io
  kind: Role
  name: streamjob-operator-self
subjects:
  - kind: ServiceAccount
    name: streamjob-operator
    namespace: "streamjob-system"
---
# Source: streamjob-operator/templates/deployment.yaml
apiVersion: apps/v1
kind: Deployment
metadata:
  name: streamjob-operator
  namespace: "streamjob-system"
  labels:
    app.kubernetes.io/name: streamjob-operator
    app.kubernetes.io/instance: "streamjob"
    app.kubernetes.io/version: "0.1.0"
spec:
  replicas: 2
  # Only the replica that holds the Lease acts, so old and new replicas may overlap.
  strategy:
    type: RollingUpdate
  selector:
    matchLabels:
      app.kubernetes.io/name: streamjob-operator
  template:
    metadata:
      labels:
        app.kubernetes.io/name: streamjob-operator
        app.kubernetes.io/instance: "streamjob"
        app.kubernetes.io/version: "0.1.0"
    spec:
      serviceAccountName: streamjob-operator
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        seccompProfile:
          type: RuntimeDefault
      topologySpreadConstraints:
        - topologyKey: kubernetes.io/hostname
          maxSkew: 1
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels:
              app.kubernetes.io/name: streamjob-operator
          matchLabelKeys: [pod-template-hash]
        - topologyKey: topology.kubernetes.io/zone
          maxSkew: 1
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels:
              app.kubernetes.io/name: streamjob-operator
          matchLabelKeys: [pod-template-hash]
      affinity:
        podAntiAffinity:
          preferredDuringSchedulingIgnoredDuringExecution:
          - podAffinityTerm:
              labelSelector:
                matchLabels:
                  app.kubernetes.io/name: streamjob-operator
              topologyKey: kubernetes.io/hostname
            weight: 100
      containers:
        - name: operator
          image: "localhost/streamjob:0.1.0"
          imagePullPolicy: IfNotPresent
          args:
            - operator
            - --log-level=info
          env:
            - name: POD_IP
              valueFrom: { fieldRef: { fieldPath: status.podIP } }
            - name: POD_NAME
              valueFrom: { fieldRef: { fieldPath: metadata.name } }
            - name: POD_NAMESPACE
              valueFrom: { fieldRef: { fieldPath: metadata.namespace } }
          ports:
            - name: metrics
              containerPort: 9249
          # The operator responds once it has read the state of the cluster.
          startupProbe:
            httpGet: { path: /healthz, port: metrics }
            periodSeconds: 1
            timeoutSeconds: 5
            failureThreshold: 300
          readinessProbe:
            httpGet: { path: /healthz, port: metrics }
            periodSeconds: 5
            timeoutSeconds: 5
          livenessProbe:
            httpGet: { path: /healthz, port: metrics }
            periodSeconds: 10
            timeoutSeconds: 5
            failureThreshold: 6
          terminationMessagePolicy: FallbackToLogsOnError
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities:
              drop: [ALL]
          resources:
            limits:
              memory: 512Mi
            requests:
              cpu: 50m
              memory: 128Mi
      tolerations:
      - effect: NoExecute
        key: node.kubernetes.io/unreachable
        operator: Exists
        tolerationSeconds: 10
      - effect: NoExecute
        key: node.kubernetes.io/not-ready
        operator: Exists
        tolerationSeconds: 10
