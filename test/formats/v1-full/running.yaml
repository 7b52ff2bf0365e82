time: 1798195777237
jobManager:
  revision: 22592f42eb
  state: running
  slots:
    needed: 2
    registered: 2
  restarts: 0
  stable: true
  log:
    stable: []
  records:
    read: 0
    late: 0
  policy: 6502044e1e7356cc
  ticket: 1
  lastCheckpoint:
    id: 1
    path: s3://state/orders/checkpoints/chk-1
    time: 1798195712237
objects:
  - data:
      job.ts: first
      words.ts: sibling
    kind: ConfigMap
    metadata:
      namespace: team
      name: orders-code
      uid: uid-0
      generation: 0
      resourceVersion: "1"
  - spec:
      job:
        entry: job.ts
        configMap: orders-code
      storage:
        path: s3://state/orders
      parallelism: 2
      taskManager:
        slots: 2
    kind: StreamJob
    status:
      phase: Running
      message: The job is running.
      observedGeneration: 1
      conditions:
        - type: Ready
          status: "True"
          reason: Running
          message: The job is running.
          observedGeneration: 1
          lastTransitionTime: 2026-12-25T10:48:22Z
        - type: Progressing
          status: "False"
          reason: Running
          message: The job is running.
          observedGeneration: 1
          lastTransitionTime: 2026-12-25T10:48:22Z
        - type: Degraded
          status: "False"
          reason: Running
          message: The job is running.
          observedGeneration: 1
          lastTransitionTime: 2026-12-25T10:48:12Z
      revision: 22592f42eb
      restarts: 0
      parallelism: 2
      settings:
        engine: node
        image: streamjob:1
        job:
          entry: job.ts
          configMap: orders-code
          params: {}
        parallelism: 2
        maxParallelism: 128
        suspend: false
        jobManager:
          replicas: 1
        taskManager:
          slots: 2
          spares: 0
        networkPolicy: true
        storage:
          path: s3://state/orders
          s3: {}
        stateBackend:
          type: hashmap
        checkpoints:
          interval: 60000
          timeout: 600000
          minPause: 30000
          mode: exactly-once
          unaligned: false
          maxConcurrent: 1
          tolerableFailures: 3
          retain:
            count: 3
            onCancel: true
        savepoints:
          retain: {}
        restart:
          strategy: fixed-delay
          attempts: 3
          delay: 10000
        failover: region
        upgrade:
          mode: savepoint
          timeout: 300000
          stopFirst: false
        restore: {}
      origins:
        engine: default
        image: operator
        job.entry: spec
        job.configMap: spec
        parallelism: spec
        maxParallelism: default
        jobManager.replicas: default
        taskManager.slots: spec
        taskManager.spares: default
        storage.path: spec
        stateBackend.type: default
        checkpoints.mode: default
        checkpoints.unaligned: default
        failover: default
        suspend: default
        networkPolicy: default
        checkpoints.interval: default
        checkpoints.timeout: default
        checkpoints.minPause: default
        checkpoints.maxConcurrent: default
        checkpoints.tolerableFailures: default
        checkpoints.retain.count: default
        checkpoints.retain.onCancel: default
        restart.strategy: default
        restart.attempts: default
        restart.delay: default
        upgrade.mode: default
        upgrade.timeout: default
        upgrade.stopFirst: default
      rollout:
        revisions: 1
        tickets: 1
        stops: 0
        current:
          name: 22592f42eb
          digest: 2f7f98c4812462b4
          storagePath: s3://state/orders
          parallelism: 2
          jobManagers: 1
          taskManagers: 1
          hasRun: true
        activation:
          revision: 22592f42eb
          ticket: 1
      selector: streamjob.dev/job=orders,streamjob.dev/role=taskmanager
      lastCheckpoint:
        id: 1
        path: s3://state/orders/checkpoints/chk-1
        time: 2026-12-25T10:48:32Z
    metadata:
      namespace: team
      name: orders
      uid: uid-1
      generation: 1
      resourceVersion: "26"
      finalizers:
        - streamjob.dev/last-savepoint
  - data:
      token: ZXhhbXBsZQ==
    kind: Secret
    metadata:
      namespace: team
      name: orders-token
      labels:
        streamjob.dev/job: orders
        app.kubernetes.io/managed-by: streamjob-operator
      ownerReferences:
        - apiVersion: streamjob.dev/v1
          kind: StreamJob
          name: orders
          uid: uid-1
          controller: true
          blockOwnerDeletion: true
      uid: uid-4
      generation: 0
      resourceVersion: "5"
  - spec:
      leaseDurationSeconds: 10
    kind: Lease
    metadata:
      namespace: team
      name: orders-leader
      labels:
        streamjob.dev/job: orders
        app.kubernetes.io/managed-by: streamjob-operator
      ownerReferences:
        - apiVersion: streamjob.dev/v1
          kind: StreamJob
          name: orders
          uid: uid-1
          controller: true
          blockOwnerDeletion: true
      uid: uid-5
      generation: 1
      resourceVersion: "21"
      annotations:
        streamjob.dev/activation: '{"revision":"22592f42eb","ticket":1}'
  - automountServiceAccountToken: false
    kind: ServiceAccount
    metadata:
      namespace: team
      name: orders-bece2bdb
      labels:
        streamjob.dev/job: orders
        app.kubernetes.io/managed-by: streamjob-operator
      ownerReferences:
        - apiVersion: streamjob.dev/v1
          kind: StreamJob
          name: orders
          uid: uid-1
          controller: true
          blockOwnerDeletion: true
      annotations:
        streamjob.dev/digest: 7dd13c04af91348c
      uid: uid-6
      generation: 0
      resourceVersion: "7"
  - rules:
      - apiGroups:
          - coordination.k8s.io
        resources:
          - leases
        resourceNames:
          - orders-leader
        verbs:
          - get
          - patch
    kind: Role
    metadata:
      namespace: team
      name: orders-bece2bdb
      labels:
        streamjob.dev/job: orders
        app.kubernetes.io/managed-by: streamjob-operator
      ownerReferences:
        - apiVersion: streamjob.dev/v1
          kind: StreamJob
          name: orders
          uid: uid-1
          controller: true
          blockOwnerDeletion: true
      annotations:
        streamjob.dev/digest: 0523fd65a0da5724
      uid: uid-7
      generation: 0
      resourceVersion: "8"
  - roleRef:
      apiGroup: rbac.authorization.k8s.io
      kind: Role
      name: orders-bece2bdb
    subjects:
      - kind: ServiceAccount
        name: orders-bece2bdb
        namespace: team
    kind: RoleBinding
    metadata:
      namespace: team
      name: orders-bece2bdb
      labels:
        streamjob.dev/job: orders
        app.kubernetes.io/managed-by: streamjob-operator
      ownerReferences:
        - apiVersion: streamjob.dev/v1
          kind: StreamJob
          name: orders
          uid: uid-1
          controller: true
          blockOwnerDeletion: true
      annotations:
        streamjob.dev/digest: fa13746c456a965d
      uid: uid-8
      generation: 0
      resourceVersion: "9"
  - spec:
      podSelector:
        matchLabels:
          streamjob.dev/job: orders
      policyTypes:
        - Ingress
      ingress:
        - from:
            - podSelector:
                matchLabels:
                  streamjob.dev/job: orders
        - ports:
            - protocol: TCP
              port: 8081
            - protocol: TCP
              port: 9249
    kind: NetworkPolicy
    metadata:
      namespace: team
      name: orders-bece2bdb
      labels:
        streamjob.dev/job: orders
        app.kubernetes.io/managed-by: streamjob-operator
      ownerReferences:
        - apiVersion: streamjob.dev/v1
          kind: StreamJob
          name: orders
          uid: uid-1
          controller: true
          blockOwnerDeletion: true
      annotations:
        streamjob.dev/digest: 51f94438e8322e88
      uid: uid-9
      generation: 1
      resourceVersion: "10"
  - spec:
      selector:
        matchLabels:
          streamjob.dev/job: orders
          streamjob.dev/role: jobmanager
      maxUnavailable: 1
      unhealthyPodEvictionPolicy: AlwaysAllow
    kind: PodDisruptionBudget
    metadata:
      namespace: team
      name: orders-bece2bdb-jobmanager
      labels:
        streamjob.dev/job: orders
        app.kubernetes.io/managed-by: streamjob-operator
      ownerReferences:
        - apiVersion: streamjob.dev/v1
          kind: StreamJob
          name: orders
          uid: uid-1
          controller: true
          blockOwnerDeletion: true
      annotations:
        streamjob.dev/digest: e1138bf9e8fa2f32
      uid: uid-10
      generation: 1
      resourceVersion: "11"
  - spec:
      selector:
        matchLabels:
          streamjob.dev/job: orders
          streamjob.dev/role: taskmanager
      maxUnavailable: 1
      unhealthyPodEvictionPolicy: AlwaysAllow
    kind: PodDisruptionBudget
    metadata:
      namespace: team
      name: orders-bece2bdb-taskmanager
      labels:
        streamjob.dev/job: orders
        app.kubernetes.io/managed-by: streamjob-operator
      ownerReferences:
        - apiVersion: streamjob.dev/v1
          kind: StreamJob
          name: orders
          uid: uid-1
          controller: true
          blockOwnerDeletion: true
      annotations:
        streamjob.dev/digest: 1ba5de7b6fee8d0b
      uid: uid-11
      generation: 1
      resourceVersion: "12"
  - immutable: true
    data:
      launch.json: '{"name":"orders","revision":"22592f42eb","owner":{"id":"uid-1","description":"StreamJob
        team/orders"},"entry":"/app/configmap/job.ts","settings":{"engine":"node","image":"streamjob:1","job":{"entry":"job.ts","configMap":"orders-code","params":{}},"parallelism":2,"maxParallelism":128,"suspend":false,"jobManager":{"replicas":1},"taskManager":{"slots":2,"spares":0},"networkPolicy":true,"storage":{"path":"s3://state/orders","s3":{}},"stateBackend":{"type":"hashmap"},"checkpoints":{"interval":60000,"timeout":600000,"minPause":30000,"mode":"exactly-once","unaligned":false,"maxConcurrent":1,"tolerableFailures":3,"retain":{"count":3,"onCancel":true}},"savepoints":{"retain":{}},"restart":{"strategy":"fixed-delay","attempts":3,"delay":10000},"failover":"region","upgrade":{"mode":"savepoint","timeout":300000,"stopFirst":false},"restore":{}},"origins":{"engine":"default","image":"operator","job.entry":"spec","job.configMap":"spec","parallelism":"spec","maxParallelism":"default","suspend":"default","jobManager.replicas":"default","taskManager.slots":"spec","taskManager.spares":"default","networkPolicy":"default","storage.path":"spec","stateBackend.type":"default","checkpoints.interval":"default","checkpoints.timeout":"default","checkpoints.minPause":"default","checkpoints.mode":"default","checkpoints.unaligned":"default","checkpoints.maxConcurrent":"default","checkpoints.tolerableFailures":"default","checkpoints.retain.count":"default","checkpoints.retain.onCancel":"default","restart.strategy":"default","restart.attempts":"default","restart.delay":"default","failover":"default","upgrade.mode":"default","upgrade.timeout":"default","upgrade.stopFirst":"default"},"secretParams":{},"election":{"namespace":"team","lease":"orders-leader"}}'
      code.job.ts: first
      code.words.ts: sibling
    binaryData: {}
    kind: ConfigMap
    metadata:
      namespace: team
      name: orders-22592f42eb
      labels:
        streamjob.dev/job: orders
        streamjob.dev/revision: 22592f42eb
        app.kubernetes.io/managed-by: streamjob-operator
      ownerReferences:
        - apiVersion: streamjob.dev/v1
          kind: StreamJob
          name: orders
          uid: uid-1
          controller: true
          blockOwnerDeletion: true
      uid: uid-12
      generation: 0
      resourceVersion: "13"
  - spec:
      clusterIP: None
      publishNotReadyAddresses: true
      selector:
        streamjob.dev/job: orders
        streamjob.dev/revision: 22592f42eb
        streamjob.dev/role: jobmanager
      ports:
        - name: rest
          port: 8081
        - name: control
          port: 6123
    kind: Service
    metadata:
      namespace: team
      name: orders-22592f42eb
      labels:
        streamjob.dev/job: orders
        streamjob.dev/revision: 22592f42eb
        app.kubernetes.io/managed-by: streamjob-operator
      ownerReferences:
        - apiVersion: streamjob.dev/v1
          kind: StreamJob
          name: orders
          uid: uid-1
          controller: true
          blockOwnerDeletion: true
      uid: uid-13
      generation: 1
      resourceVersion: "14"
  - spec:
      replicas: 1
      selector:
        matchLabels:
          streamjob.dev/job: orders
          streamjob.dev/revision: 22592f42eb
          streamjob.dev/role: jobmanager
      template:
        metadata:
          labels:
            streamjob.dev/job: orders
            streamjob.dev/revision: 22592f42eb
            streamjob.dev/role: jobmanager
            app.kubernetes.io/managed-by: streamjob-operator
          annotations:
            kubectl.kubernetes.io/default-container: streamjob
        spec:
          serviceAccountName: orders-bece2bdb
          automountServiceAccountToken: false
          enableServiceLinks: false
          securityContext:
            runAsNonRoot: true
            runAsUser: 1000
            runAsGroup: 1000
            seccompProfile:
              type: RuntimeDefault
          topologySpreadConstraints:
            - topologyKey: kubernetes.io/hostname
              maxSkew: 1
              whenUnsatisfiable: ScheduleAnyway
              labelSelector:
                matchLabels:
                  streamjob.dev/job: orders
                  streamjob.dev/revision: 22592f42eb
                  streamjob.dev/role: jobmanager
          containers:
            - name: streamjob
              image: streamjob:1
              command:
                - streamjob
              args:
                - jobmanager
                - --launch
                - /etc/streamjob/launch.json
              env:
                - name: POD_IP
                  valueFrom:
                    fieldRef:
                      fieldPath: status.podIP
                - name: POD_NAME
                  valueFrom:
                    fieldRef:
                      fieldPath: metadata.name
                - name: STREAMJOB_TOKEN
                  valueFrom:
                    secretKeyRef:
                      name: orders-token
                      key: token
                - name: STREAMJOB_SECRET_VARIABLES
                  value: STREAMJOB_TOKEN
              ports:
                - name: rest
                  containerPort: 8081
                - name: control
                  containerPort: 6123
                - name: metrics
                  containerPort: 9249
              volumeMounts:
                - name: tmp
                  mountPath: /tmp
                - name: streamjob-account
                  mountPath: /var/run/secrets/kubernetes.io/serviceaccount
                  readOnly: true
                - name: revision
                  subPath: launch.json
                  mountPath: /etc/streamjob/launch.json
                  readOnly: true
                - name: revision
                  subPath: code.job.ts
                  mountPath: /app/configmap/job.ts
                  readOnly: true
                - name: revision
                  subPath: code.words.ts
                  mountPath: /app/configmap/words.ts
                  readOnly: true
              startupProbe:
                httpGet:
                  path: /healthz
                  port: metrics
                timeoutSeconds: 5
                periodSeconds: 1
                failureThreshold: 180
              readinessProbe:
                httpGet:
                  path: /healthz
                  port: metrics
                timeoutSeconds: 5
                periodSeconds: 2
                failureThreshold: 5
              livenessProbe:
                httpGet:
                  path: /healthz
                  port: metrics
                timeoutSeconds: 5
                periodSeconds: 10
                failureThreshold: 6
              terminationMessagePolicy: FallbackToLogsOnError
              securityContext:
                allowPrivilegeEscalation: false
                readOnlyRootFilesystem: true
                capabilities:
                  drop:
                    - ALL
          volumes:
            - name: revision
              configMap:
                name: orders-22592f42eb
            - name: tmp
              emptyDir: {}
            - name: streamjob-account
              projected:
                sources:
                  - serviceAccountToken:
                      path: token
                  - configMap:
                      name: kube-root-ca.crt
                      items:
                        - key: ca.crt
                          path: ca.crt
                  - downwardAPI:
                      items:
                        - path: namespace
                          fieldRef:
                            fieldPath: metadata.namespace
    kind: ReplicaSet
    metadata:
      namespace: team
      name: orders-22592f42eb-jobmanager
      labels:
        streamjob.dev/job: orders
        streamjob.dev/revision: 22592f42eb
        streamjob.dev/role: jobmanager
        app.kubernetes.io/managed-by: streamjob-operator
      ownerReferences:
        - apiVersion: streamjob.dev/v1
          kind: StreamJob
          name: orders
          uid: uid-1
          controller: true
          blockOwnerDeletion: true
      uid: uid-14
      generation: 1
      resourceVersion: "15"
  - spec:
      replicas: 1
      selector:
        matchLabels:
          streamjob.dev/job: orders
          streamjob.dev/revision: 22592f42eb
          streamjob.dev/role: taskmanager
      template:
        metadata:
          labels:
            streamjob.dev/job: orders
            streamjob.dev/revision: 22592f42eb
            streamjob.dev/role: taskmanager
            app.kubernetes.io/managed-by: streamjob-operator
          annotations:
            kubectl.kubernetes.io/default-container: streamjob
        spec:
          serviceAccountName: orders-bece2bdb
          automountServiceAccountToken: false
          enableServiceLinks: false
          securityContext:
            runAsNonRoot: true
            runAsUser: 1000
            runAsGroup: 1000
            seccompProfile:
              type: RuntimeDefault
          topologySpreadConstraints:
            - topologyKey: kubernetes.io/hostname
              maxSkew: 1
              whenUnsatisfiable: ScheduleAnyway
              labelSelector:
                matchLabels:
                  streamjob.dev/job: orders
                  streamjob.dev/revision: 22592f42eb
                  streamjob.dev/role: taskmanager
          containers:
            - name: streamjob
              image: streamjob:1
              command:
                - streamjob
              args:
                - taskmanager
                - --launch
                - /etc/streamjob/launch.json
                - --jobmanager
                - orders-22592f42eb:6123
              env:
                - name: POD_IP
                  valueFrom:
                    fieldRef:
                      fieldPath: status.podIP
                - name: POD_NAME
                  valueFrom:
                    fieldRef:
                      fieldPath: metadata.name
                - name: STREAMJOB_TOKEN
                  valueFrom:
                    secretKeyRef:
                      name: orders-token
                      key: token
                - name: STREAMJOB_SECRET_VARIABLES
                  value: STREAMJOB_TOKEN
              ports:
                - name: metrics
                  containerPort: 9249
              volumeMounts:
                - name: tmp
                  mountPath: /tmp
                - name: revision
                  subPath: launch.json
                  mountPath: /etc/streamjob/launch.json
                  readOnly: true
                - name: revision
                  subPath: code.job.ts
                  mountPath: /app/configmap/job.ts
                  readOnly: true
                - name: revision
                  subPath: code.words.ts
                  mountPath: /app/configmap/words.ts
                  readOnly: true
              startupProbe:
                httpGet:
                  path: /healthz
                  port: metrics
                timeoutSeconds: 5
                periodSeconds: 1
                failureThreshold: 180
              readinessProbe:
                httpGet:
                  path: /healthz
                  port: metrics
                timeoutSeconds: 5
                periodSeconds: 2
                failureThreshold: 5
              livenessProbe:
                httpGet:
                  path: /healthz
                  port: metrics
                timeoutSeconds: 5
                periodSeconds: 10
                failureThreshold: 6
              terminationMessagePolicy: FallbackToLogsOnError
              securityContext:
                allowPrivilegeEscalation: false
                readOnlyRootFilesystem: true
                capabilities:
                  drop:
                    - ALL
          volumes:
            - name: revision
              configMap:
                name: orders-22592f42eb
            - name: tmp
              emptyDir: {}
    kind: ReplicaSet
    metadata:
      namespace: team
      name: orders-22592f42eb-taskmanager
      labels:
        streamjob.dev/job: orders
        streamjob.dev/revision: 22592f42eb
        streamjob.dev/role: taskmanager
        app.kubernetes.io/managed-by: streamjob-operator
      ownerReferences:
        - apiVersion: streamjob.dev/v1
          kind: StreamJob
          name: orders
          uid: uid-1
          controller: true
          blockOwnerDeletion: true
      uid: uid-15
      generation: 1
      resourceVersion: "16"
  - kind: Pod
    status:
      podIP: 127.0.0.1
      containerStatuses:
        - name: streamjob
          image: job:1
          ready: true
          restartCount: 0
          state:
            running: {}
    metadata:
      namespace: team
      name: orders-22592f42eb-jobmanager-x
      labels:
        streamjob.dev/job: orders
        streamjob.dev/revision: 22592f42eb
        streamjob.dev/role: jobmanager
        app.kubernetes.io/managed-by: streamjob-operator
      ownerReferences:
        - uid: uid-14
      uid: uid-17
      generation: 0
      resourceVersion: "19"
  - kind: Pod
    status:
      podIP: 127.0.0.1
      containerStatuses:
        - name: streamjob
          image: job:1
          ready: true
          restartCount: 0
          state:
            running: {}
    metadata:
      namespace: team
      name: orders-22592f42eb-taskmanager-x
      labels:
        streamjob.dev/job: orders
        streamjob.dev/revision: 22592f42eb
        streamjob.dev/role: taskmanager
        app.kubernetes.io/managed-by: streamjob-operator
      ownerReferences:
        - uid: uid-15
      uid: uid-23
      generation: 0
      resourceVersion: "25"
