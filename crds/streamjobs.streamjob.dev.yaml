# Written by `npm run generate` from src/config. Do not edit.
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  name: streamjobs.streamjob.dev
spec:
  group: streamjob.dev
  scope: Namespaced
  names:
    kind: StreamJob
    listKind: StreamJobList
    plural: streamjobs
    singular: streamjob
    shortNames:
      - sj
  versions:
    - name: v1
      served: true
      storage: true
      subresources:
        status: {}
        scale:
          specReplicasPath: .spec.parallelism
          statusReplicasPath: .status.parallelism
          labelSelectorPath: .status.selector
      additionalPrinterColumns:
        - name: Phase
          type: string
          jsonPath: .status.phase
        - name: Ready
          type: string
          jsonPath: .status.conditions[?(@.type=="Ready")].status
        - name: Parallelism
          type: integer
          jsonPath: .spec.parallelism
        - name: Restarts
          type: integer
          jsonPath: .status.restarts
        - name: Checkpoint
          type: date
          jsonPath: .status.lastCheckpoint.time
        - name: Age
          type: date
          jsonPath: .metadata.creationTimestamp
        - name: Message
          type: string
          jsonPath: .status.message
          priority: 1
      schema:
        openAPIV3Schema:
          description: A stateful stream job that neither loses nor repeats a record.
          type: object
          required:
            - spec
          properties:
            apiVersion:
              type: string
            kind:
              type: string
            metadata:
              type: object
            spec:
              description: What to run, and how.
              type: object
              required:
                - job
                - storage
              properties:
                engine:
                  description: "The engine: StreamJob's own runtime, or a stock Apache Flink image."
                  type: string
                  enum:
                    - node
                    - flink
                image:
                  description: "The image of the job's pods. Required for `engine: flink`."
                  type: string
                  minLength: 1
                  maxLength: 1024
                  x-kubernetes-validations:
                    - rule: self.matches(r'^\S+$')
                      message: must be the name of a container image
                job:
                  type: object
                  required:
                    - entry
                  description: The code to run.
                  properties:
                    entry:
                      type: string
                      minLength: 1
                      maxLength: 1024
                      description: "The job's file, or jar for `engine: flink`: a path in the image or a key of `configMap`. Local runs resolve it from the YAML file's folder."
                    configMap:
                      description: A ConfigMap with the job's files, so that no image has to be built.
                      type: string
                      minLength: 1
                      maxLength: 1024
                      x-kubernetes-validations:
                        - rule: self.matches(r'^[a-z0-9]([-.a-z0-9]{0,251}[a-z0-9])?$')
                          message: must be the name of a Kubernetes object (lower-case letters, digits, dashes and dots)
                    params:
                      description: Parameters that the job reads with `env.param(name)`.
                      type: object
                      additionalProperties:
                        type: string
                    secretParams:
                      description: Parameters whose values come from Secrets.
                      type: object
                      additionalProperties:
                        type: object
                        required:
                          - name
                          - key
                        properties:
                          name:
                            type: string
                            pattern: ^[a-z0-9]([-.a-z0-9]{0,251}[a-z0-9])?$
                            description: A Secret in the job's namespace.
                          key:
                            type: string
                            pattern: ^[-._a-zA-Z0-9]{1,253}$
                            description: The key in that Secret.
                    secretEnv:
                      description: Environment variables whose values come from Secrets.
                      type: object
                      additionalProperties:
                        type: object
                        required:
                          - name
                          - key
                        properties:
                          name:
                            type: string
                            pattern: ^[a-z0-9]([-.a-z0-9]{0,251}[a-z0-9])?$
                            description: A Secret in the job's namespace.
                          key:
                            type: string
                            pattern: ^[-._a-zA-Z0-9]{1,253}$
                            description: The key in that Secret.
                    mainClass:
                      description: "The class whose `main` builds the job. Only for `engine: flink`."
                      type: string
                      minLength: 1
                      maxLength: 1024
                      x-kubernetes-validations:
                        - rule: self.matches(r'^[^\s./;[-][^\s/;[]*$')
                          message: must be the full name of a Java class, such as com.example.Orders
                    args:
                      description: "The arguments of the job's `main`. Only for `engine: flink`."
                      maxItems: 1000
                      type: array
                      items:
                        type: string
                parallelism:
                  description: The number of subtasks of each step that does not set its own.
                  type: integer
                  minimum: 1
                  maximum: 32768
                  default: 1
                maxParallelism:
                  description: The number of key groups, which limits the parallelism. It cannot change once there is state.
                  type: integer
                  minimum: 1
                  maximum: 32768
                suspend:
                  description: Stops the job with a savepoint and frees its pods.
                  type: boolean
                restartNonce:
                  description: A new value restarts the job, even if it has failed, finished or been stopped.
                  type: integer
                  minimum: 0
                  maximum: 2147483647
                jobManager:
                  description: The process that coordinates checkpoints and restarts.
                  type: object
                  properties:
                    replicas:
                      description: The number of JobManagers. One leads, and the others are standbys.
                      type: integer
                      minimum: 1
                      maximum: 5
                    resources:
                      description: The CPU and memory of the job's container.
                      type: object
                      properties:
                        requests:
                          description: "The resource requests, such as `cpu: 500m`. A small default applies without a request or limit."
                          type: object
                          additionalProperties:
                            pattern: ^(\d+(\.\d*)?|\.\d+)([KMGTPE]i|[numkMGTPE]|[eE][-+]?\d+)?$
                            x-kubernetes-int-or-string: true
                        limits:
                          description: The resource limits. Heaps and buffers are sized from `memory`.
                          type: object
                          additionalProperties:
                            pattern: ^(\d+(\.\d*)?|\.\d+)([KMGTPE]i|[numkMGTPE]|[eE][-+]?\d+)?$
                            x-kubernetes-int-or-string: true
                    podTemplate:
                      description: A template merged into each pod. `null` removes a default. The job's container is `streamjob`.
                      type: object
                      properties:
                        metadata:
                          type: object
                          properties:
                            labels:
                              nullable: true
                              type: object
                              additionalProperties:
                                nullable: true
                                type: string
                            annotations:
                              nullable: true
                              type: object
                              additionalProperties:
                                nullable: true
                                type: string
                        spec:
                          type: object
                          x-kubernetes-preserve-unknown-fields: true
                    agentImage:
                      description: "The image of the agent beside each Flink JobManager. Only for `engine: flink`."
                      type: string
                      minLength: 1
                      maxLength: 1024
                      x-kubernetes-validations:
                        - rule: self.matches(r'^\S+$')
                          message: must be the name of a container image
                taskManager:
                  description: The processes that run the steps.
                  type: object
                  properties:
                    slots:
                      description: The worker threads per TaskManager. Slots and parallelism decide the number of pods.
                      type: integer
                      minimum: 1
                      maximum: 128
                    spares:
                      description: Idle TaskManagers that have the job loaded, and replace a lost one at once.
                      type: integer
                      minimum: 0
                      maximum: 32
                    resources:
                      description: The CPU and memory of the job's container.
                      type: object
                      properties:
                        requests:
                          description: "The resource requests, such as `cpu: 500m`. A small default applies without a request or limit."
                          type: object
                          additionalProperties:
                            pattern: ^(\d+(\.\d*)?|\.\d+)([KMGTPE]i|[numkMGTPE]|[eE][-+]?\d+)?$
                            x-kubernetes-int-or-string: true
                        limits:
                          description: The resource limits. Heaps and buffers are sized from `memory`.
                          type: object
                          additionalProperties:
                            pattern: ^(\d+(\.\d*)?|\.\d+)([KMGTPE]i|[numkMGTPE]|[eE][-+]?\d+)?$
                            x-kubernetes-int-or-string: true
                    podTemplate:
                      description: A template merged into each pod. `null` removes a default. The job's container is `streamjob`.
                      type: object
                      properties:
                        metadata:
                          type: object
                          properties:
                            labels:
                              nullable: true
                              type: object
                              additionalProperties:
                                nullable: true
                                type: string
                            annotations:
                              nullable: true
                              type: object
                              additionalProperties:
                                nullable: true
                                type: string
                        spec:
                          type: object
                          x-kubernetes-preserve-unknown-fields: true
                highAvailability:
                  description: Leader election on plain hosts. The operator rejects it, and uses a Lease.
                  type: object
                  x-kubernetes-validations:
                    - rule: "false"
                      message: "ZooKeeper is for plain hosts. Under the operator, JobManagers elect their leader through a Kubernetes Lease: remove this, and set jobManager.replicas for a standby."
                  properties:
                    type:
                      description: The service for leader election.
                      type: string
                      enum:
                        - zookeeper
                    clusterId:
                      description: The cluster's id, which all its processes must share.
                      type: string
                      minLength: 1
                      maxLength: 1024
                    zookeeper:
                      description: The connection to ZooKeeper.
                      type: object
                      properties:
                        quorum:
                          description: The ZooKeeper servers. A path after the last one is a prefix of `root`.
                          type: string
                          minLength: 1
                          maxLength: 1024
                          x-kubernetes-validations:
                            - rule: self.matches(r'^[-_a-zA-Z0-9][-._a-zA-Z0-9]*(:[0-9]+)?( *, *[-_a-zA-Z0-9][-._a-zA-Z0-9]*(:[0-9]+)?)*(/[-_a-zA-Z0-9][-._a-zA-Z0-9]*)*$')
                              message: must be servers joined with commas, such as zk1:2181,zk2:2181
                        root:
                          description: The parent node under which each cluster has its own. Flink may share it.
                          type: string
                          minLength: 1
                          maxLength: 1024
                          x-kubernetes-validations:
                            - rule: self.matches(r'^(/|/?[-_a-zA-Z0-9][-._a-zA-Z0-9]*(/[-_a-zA-Z0-9][-._a-zA-Z0-9]*)*/?)$')
                              message: must be names of letters, digits, dashes, dots and underscores, joined with slashes
                        sessionTimeout:
                          description: "How long an unreachable leader stays the leader: 1s to 2m, within the servers' limits."
                          x-kubernetes-int-or-string: true
                          x-kubernetes-validations:
                            - rule: "type(self) == int ? self >= 1 : self.matches('^([0-9]+|([0-9.]+ ?[dhms][a-z]* ?)+)$') && self.matches('[1-9]')"
                              message: must be a duration above zero such as '5s', '1 min', '1h30m' or milliseconds
                ports:
                  description: The ports that the job exposes.
                  type: object
                  properties:
                    rest:
                      description: The port of the JobManager's REST API and dashboard.
                      type: integer
                      minimum: 1
                      maximum: 65535
                    metrics:
                      description: The port for Prometheus metrics and health checks.
                      type: integer
                      minimum: 1
                      maximum: 65535
                networkPolicy:
                  description: Creates a NetworkPolicy that closes all ports but REST and metrics to pods outside the job.
                  type: boolean
                tls:
                  description: TLS between the job's processes, and from the operator.
                  type: object
                  properties:
                    mode:
                      description: If the image is too old for TLS, `preferred` runs the job without it and says so in the status. `required` does not start it.
                      type: string
                      enum:
                        - preferred
                        - required
                        - disabled
                    secretName:
                      description: A Secret with `tls.crt`, `tls.key` and `ca.crt`, as cert-manager writes it. It makes TLS required.
                      type: string
                      minLength: 1
                      maxLength: 1024
                      x-kubernetes-validations:
                        - rule: self.matches(r'^[a-z0-9]([-.a-z0-9]{0,251}[a-z0-9])?$')
                          message: must be the name of a Kubernetes object (lower-case letters, digits, dashes and dots)
                    certFile:
                      description: A PEM file with the process's certificate chain. Only for plain hosts.
                      type: string
                      minLength: 1
                      maxLength: 1024
                    keyFile:
                      description: A PEM file with the certificate's private key. Only for plain hosts.
                      type: string
                      minLength: 1
                      maxLength: 1024
                    caFile:
                      description: A PEM file with the CAs of the processes' certificates. Only for plain hosts.
                      type: string
                      minLength: 1
                      maxLength: 1024
                http:
                  description: Access to the REST and metrics ports.
                  type: object
                  properties:
                    plain:
                      description: "`false` allows only HTTPS, except from loopback and for `/healthz`. It makes TLS required."
                      type: boolean
                    anonymousReads:
                      description: "`false` requires the job's token for reads and scrapes too, except for `/healthz`."
                      type: boolean
                storage:
                  type: object
                  required:
                    - path
                  description: Where checkpoints and savepoints are stored.
                  properties:
                    path:
                      type: string
                      minLength: 1
                      maxLength: 1024
                      x-kubernetes-validations:
                        - rule: self.matches(r'^((s3a?|s?webhdfs)://[^/\s]+(/.*)?|hdfs://.+|file://.+|[^:/]*(/.*)?|[A-Za-z]:\\.*)$')
                          message: must be s3://bucket/folder, s3a://bucket/folder, an hdfs://, webhdfs:// or swebhdfs:// path, file:///folder or a bare path
                      description: The folder for all that the job needs to recover. Each job needs its own. Local runs default to a temporary folder.
                    s3:
                      description: The connection to S3, for state, sources and sinks.
                      type: object
                      properties:
                        endpoint:
                          description: The address of an S3-compatible server. Leave it out for AWS.
                          type: string
                          minLength: 1
                          maxLength: 1024
                          x-kubernetes-validations:
                            - rule: self.matches(r'^https?://[^/\s]+(/\S*)?$')
                              message: must be a URL that starts with http:// or https://
                        region:
                          description: The bucket's region.
                          type: string
                          minLength: 1
                          maxLength: 1024
                          x-kubernetes-validations:
                            - rule: self.matches(r'^[-_a-zA-Z0-9]+$')
                              message: must be the name of a region, such as us-east-1
                        pathStyle:
                          description: Uses path-style URLs, which most S3-compatible servers need.
                          type: boolean
                        encryption:
                          description: The server-side encryption of state, savepoints and output.
                          type: string
                          enum:
                            - sse-s3
                            - sse-kms
                        kmsKeyId:
                          description: The key for `sse-kms`.
                          type: string
                          minLength: 1
                          maxLength: 1024
                          x-kubernetes-validations:
                            - rule: self.matches(r'^[-\w:/.]+$')
                              message: must be the id, alias or ARN of a KMS key
                        credentialsSecret:
                          description: A Secret with `AWS_ACCESS_KEY_ID` and `AWS_SECRET_ACCESS_KEY`. Without it, the pod's own identity is used.
                          type: string
                          minLength: 1
                          maxLength: 1024
                          x-kubernetes-validations:
                            - rule: self.matches(r'^[a-z0-9]([-.a-z0-9]{0,251}[a-z0-9])?$')
                              message: must be the name of a Kubernetes object (lower-case letters, digits, dashes and dots)
                    hdfs:
                      description: The connection to HDFS, for state, sources and sinks.
                      type: object
                      properties:
                        nameNodes:
                          description: The HTTP addresses of one cluster's NameNodes. Required for `hdfs://` paths.
                          type: string
                          minLength: 1
                          maxLength: 1024
                          x-kubernetes-validations:
                            - rule: self.matches(r'^https?://[^/\s,@?#]+/?(, ?https?://[^/\s,@?#]+/?)*$')
                              message: must be URLs such as http://namenode:9870, with commas between them
                        user:
                          description: The user name for simple authentication.
                          type: string
                          minLength: 1
                          maxLength: 1024
                          x-kubernetes-validations:
                            - rule: self.matches(r'^\S+$')
                              message: must be a user name
                        tokenSecret:
                          description: A Secret with a delegation token under `HDFS_DELEGATION_TOKEN`.
                          type: string
                          minLength: 1
                          maxLength: 1024
                          x-kubernetes-validations:
                            - rule: self.matches(r'^[a-z0-9]([-.a-z0-9]{0,251}[a-z0-9])?$')
                              message: must be the name of a Kubernetes object (lower-case letters, digits, dashes and dots)
                        ca:
                          description: The CAs to trust for TLS, in place of the default ones.
                          type: string
                          maxLength: 16384
                stateBackend:
                  description: Where state lives while the job runs.
                  type: object
                  properties:
                    type:
                      description: "`hashmap` keeps keyed state in memory, and `rocksdb` on local disk. The other fields are for `rocksdb`."
                      type: string
                      enum:
                        - hashmap
                        - rocksdb
                    blockCacheSize:
                      description: The size of RocksDB's block cache, per TaskManager.
                      type: string
                      minLength: 1
                      maxLength: 1024
                      x-kubernetes-validations:
                        - rule: self.matches(r'^([1-9][0-9]{0,5}) ?([kKmMgG])(i|i?[bB])?$')
                          message: must be a size such as 512kb, 64mb or 2Gi
                    writeBufferSize:
                      description: The size of one write buffer. Each subtask of a keyed step has its own.
                      type: string
                      minLength: 1
                      maxLength: 1024
                      x-kubernetes-validations:
                        - rule: self.matches(r'^([1-9][0-9]{0,5}) ?([kKmMgG])(i|i?[bB])?$')
                          message: must be a size such as 512kb, 64mb or 2Gi
                    writeBufferCount:
                      description: The number of write buffers that a subtask may fill before it waits.
                      type: integer
                      minimum: 2
                      maximum: 64
                    backgroundJobs:
                      description: The number of concurrent flushes and compactions.
                      type: integer
                      minimum: 1
                      maximum: 64
                    maxOpenFiles:
                      description: The number of files that a subtask keeps open, each with its index in memory.
                      type: integer
                      minimum: 20
                      maximum: 1000000
                    writeBackCacheSize:
                      description: The size of the object cache in front of RocksDB, per slot.
                      type: string
                      minLength: 1
                      maxLength: 1024
                      x-kubernetes-validations:
                        - rule: self.matches(r'^([1-9][0-9]{0,5}) ?([kKmMgG])(i|i?[bB])?$')
                          message: must be a size such as 512kb, 64mb or 2Gi
                    localPath:
                      description: The folder for RocksDB's working files. It need not survive a restart.
                      type: string
                      minLength: 1
                      maxLength: 1024
                checkpoints:
                  description: When state is saved and output is committed.
                  type: object
                  properties:
                    interval:
                      description: The time between the starts of checkpoints. Sinks commit output at each one.
                      x-kubernetes-int-or-string: true
                      x-kubernetes-validations:
                        - rule: "type(self) == int ? self >= 1 : self.matches('^([0-9]+|([0-9.]+ ?[dhms][a-z]* ?)+)$') && self.matches('[1-9]')"
                          message: must be a duration above zero such as '5s', '1 min', '1h30m' or milliseconds
                    idleInterval:
                      description: Replaces a shorter `interval` after a minute without records, until the next record.
                      x-kubernetes-int-or-string: true
                      x-kubernetes-validations:
                        - rule: "type(self) == int ? self >= 0 : self.matches('^([0-9]+|([0-9.]+ ?[dhms][a-z]* ?)+)$')"
                          message: must be a duration such as '5s', '1 min', '1h30m' or milliseconds
                    mode:
                      description: "`at-least-once` skips barrier alignment, so a restart may count records twice."
                      type: string
                      enum:
                        - exactly-once
                        - at-least-once
                    unaligned:
                      description: Lets barriers overtake queued records, which are saved too, so back-pressure does not delay checkpoints.
                      type: boolean
                    alignedTimeout:
                      description: With `unaligned`, a checkpoint starts aligned and becomes unaligned after this time.
                      x-kubernetes-int-or-string: true
                      x-kubernetes-validations:
                        - rule: "type(self) == int ? self >= 0 : self.matches('^([0-9]+|([0-9.]+ ?[dhms][a-z]* ?)+)$')"
                          message: must be a duration such as '5s', '1 min', '1h30m' or milliseconds
                    timeout:
                      description: A checkpoint or savepoint that takes longer fails.
                      x-kubernetes-int-or-string: true
                      x-kubernetes-validations:
                        - rule: "type(self) == int ? self >= 1 : self.matches('^([0-9]+|([0-9.]+ ?[dhms][a-z]* ?)+)$') && self.matches('[1-9]')"
                          message: must be a duration above zero such as '5s', '1 min', '1h30m' or milliseconds
                    minPause:
                      description: The minimum time from the end of one checkpoint to the start of the next.
                      x-kubernetes-int-or-string: true
                      x-kubernetes-validations:
                        - rule: "type(self) == int ? self >= 0 : self.matches('^([0-9]+|([0-9.]+ ?[dhms][a-z]* ?)+)$')"
                          message: must be a duration such as '5s', '1 min', '1h30m' or milliseconds
                    maxConcurrent:
                      description: The number of checkpoints that may run at once.
                      type: integer
                      minimum: 1
                      maximum: 100
                    tolerableFailures:
                      description: The number of checkpoints that may fail in a row. One more is a job failure.
                      type: integer
                      minimum: 0
                      maximum: 2147483647
                    retain:
                      description: The retention of checkpoints.
                      type: object
                      properties:
                        count:
                          description: The number of checkpoints to keep.
                          type: integer
                          minimum: 1
                          maximum: 2147483647
                        maxAge:
                          description: Older checkpoints are deleted, except the one that the job would resume from.
                          x-kubernetes-int-or-string: true
                          x-kubernetes-validations:
                            - rule: "type(self) == int ? self >= 1 : self.matches('^([0-9]+|([0-9.]+ ?[dhms][a-z]* ?)+)$') && self.matches('[1-9]')"
                              message: must be a duration above zero such as '5s', '1 min', '1h30m' or milliseconds
                        onCancel:
                          description: Keeps checkpoints after `streamjob cancel` or the deletion of the resource.
                          type: boolean
                savepoints:
                  description: Periodic savepoints, and the retention of savepoints.
                  type: object
                  properties:
                    every:
                      description: The time between periodic savepoints.
                      x-kubernetes-int-or-string: true
                      x-kubernetes-validations:
                        - rule: "type(self) == int ? self >= 1 : self.matches('^([0-9]+|([0-9.]+ ?[dhms][a-z]* ?)+)$') && self.matches('[1-9]')"
                          message: must be a duration above zero such as '5s', '1 min', '1h30m' or milliseconds
                    retain:
                      description: All savepoints are kept by default. The one that the job would resume from is always kept.
                      type: object
                      properties:
                        count:
                          description: The number of savepoints to keep.
                          type: integer
                          minimum: 1
                          maximum: 2147483647
                        maxAge:
                          description: Older savepoints are deleted.
                          x-kubernetes-int-or-string: true
                          x-kubernetes-validations:
                            - rule: "type(self) == int ? self >= 1 : self.matches('^([0-9]+|([0-9.]+ ?[dhms][a-z]* ?)+)$') && self.matches('[1-9]')"
                              message: must be a duration above zero such as '5s', '1 min', '1h30m' or milliseconds
                restart:
                  description: What happens when the job fails.
                  type: object
                  properties:
                    strategy:
                      description: The restart strategy. With `none`, the first failure is final.
                      type: string
                      enum:
                        - fixed-delay
                        - failure-rate
                        - exponential-delay
                        - none
                    attempts:
                      description: The number of restarts that `fixed-delay` and `exponential-delay` allow.
                      type: integer
                      minimum: 0
                      maximum: 2147483647
                    delay:
                      description: The delay before a restart, for `fixed-delay` and `failure-rate`.
                      x-kubernetes-int-or-string: true
                      x-kubernetes-validations:
                        - rule: "type(self) == int ? self >= 0 : self.matches('^([0-9]+|([0-9.]+ ?[dhms][a-z]* ?)+)$')"
                          message: must be a duration such as '5s', '1 min', '1h30m' or milliseconds
                    resetAfter:
                      description: "`fixed-delay` and `exponential-delay` reset their failure count this long after a restart."
                      x-kubernetes-int-or-string: true
                      x-kubernetes-validations:
                        - rule: "type(self) == int ? self >= 1 : self.matches('^([0-9]+|([0-9.]+ ?[dhms][a-z]* ?)+)$') && self.matches('[1-9]')"
                          message: must be a duration above zero such as '5s', '1 min', '1h30m' or milliseconds
                    maxFailures:
                      description: The number of failures that `failure-rate` allows within `interval`.
                      type: integer
                      minimum: 1
                      maximum: 100
                    interval:
                      description: The sliding window in which `failure-rate` counts failures.
                      x-kubernetes-int-or-string: true
                      x-kubernetes-validations:
                        - rule: "type(self) == int ? self >= 1 : self.matches('^([0-9]+|([0-9.]+ ?[dhms][a-z]* ?)+)$') && self.matches('[1-9]')"
                          message: must be a duration above zero such as '5s', '1 min', '1h30m' or milliseconds
                    initialDelay:
                      description: The first delay of `exponential-delay`.
                      x-kubernetes-int-or-string: true
                      x-kubernetes-validations:
                        - rule: "type(self) == int ? self >= 1 : self.matches('^([0-9]+|([0-9.]+ ?[dhms][a-z]* ?)+)$') && self.matches('[1-9]')"
                          message: must be a duration above zero such as '5s', '1 min', '1h30m' or milliseconds
                    maxDelay:
                      description: The longest delay of `exponential-delay`.
                      x-kubernetes-int-or-string: true
                      x-kubernetes-validations:
                        - rule: "type(self) == int ? self >= 1 : self.matches('^([0-9]+|([0-9.]+ ?[dhms][a-z]* ?)+)$') && self.matches('[1-9]')"
                          message: must be a duration above zero such as '5s', '1 min', '1h30m' or milliseconds
                    multiplier:
                      description: The factor by which each delay of `exponential-delay` grows.
                      type: number
                      minimum: 1
                      maximum: 100
                    jitter:
                      description: The fraction by which a delay of `exponential-delay` varies at random.
                      type: number
                      minimum: 0
                      maximum: 1
                failover:
                  description: "`region` restarts only the tasks connected to the failed one, and `full` restarts all."
                  type: string
                  enum:
                    - region
                    - full
                upgrade:
                  description: How a changed spec is rolled out.
                  type: object
                  properties:
                    mode:
                      description: The new revision starts from a savepoint, from the newest checkpoint, or without state.
                      type: string
                      enum:
                        - savepoint
                        - last-state
                        - stateless
                    timeout:
                      description: The upgrade is rolled back if the new tasks do not run this long after their activation.
                      x-kubernetes-int-or-string: true
                      x-kubernetes-validations:
                        - rule: "type(self) == int ? self >= 1 : self.matches('^([0-9]+|([0-9.]+ ?[dhms][a-z]* ?)+)$') && self.matches('[1-9]')"
                          message: must be a duration above zero such as '5s', '1 min', '1h30m' or milliseconds
                    stopFirst:
                      description: Deletes the old pods before the new ones start, for a quota with no room for both.
                      type: boolean
                restore:
                  description: A one-time request to start from state other than the newest.
                  type: object
                  properties:
                    from:
                      description: The path of a savepoint or retained checkpoint to restore.
                      type: string
                      minLength: 1
                      maxLength: 1024
                    dropState:
                      description: Drops saved state that the job no longer has a place for, instead of failing.
                      type: boolean
                    resetWatermarks:
                      description: Resets event time, for example after a wrong timestamp. Closed windows can then fire again.
                      type: boolean
                    nonce:
                      description: The request is applied once for each value.
                      type: integer
                      minimum: 0
                      maximum: 2147483647
                flinkConfiguration:
                  description: "Flink's keys, current or deprecated. The other fields override them. `engine: flink` passes keys with no field on to Flink."
                  type: object
                  x-kubernetes-preserve-unknown-fields: true
              x-kubernetes-validations:
                - rule: "has(self.maxParallelism) ? self.parallelism <= self.maxParallelism : has(self.flinkConfiguration) || self.parallelism <= 128"
                  message: parallelism must not be above maxParallelism, which is 128 unless set
                  fieldPath: .parallelism
                - rule: "!has(self.job.configMap) || self.job.entry.matches('^[-._a-zA-Z0-9]+$')"
                  message: with job.configMap, job.entry must be a key of that ConfigMap, such as job.ts, with no folder
                  fieldPath: .job.entry
                - rule: "!has(self.storage) || !has(self.storage.s3) || !has(self.storage.s3.kmsKeyId) || !has(self.storage.s3.encryption) || self.storage.s3.encryption == 'sse-kms'"
                  message: storage.s3.kmsKeyId needs storage.s3.encryption sse-kms
                  fieldPath: .storage.s3.kmsKeyId
                - rule: "!(has(self.checkpoints) && has(self.checkpoints.unaligned) && self.checkpoints.unaligned) || !has(self.checkpoints.mode) || self.checkpoints.mode == 'exactly-once'"
                  message: checkpoints.unaligned needs checkpoints.mode exactly-once
                  fieldPath: .checkpoints.unaligned
                - rule: "!(has(self.checkpoints) && has(self.checkpoints.unaligned) && self.checkpoints.unaligned) || !has(self.checkpoints.maxConcurrent) || self.checkpoints.maxConcurrent == 1"
                  message: checkpoints.unaligned needs checkpoints.maxConcurrent 1
                  fieldPath: .checkpoints.unaligned
                - rule: "!has(self.checkpoints) || !has(self.checkpoints.alignedTimeout) || !has(self.checkpoints.unaligned) || self.checkpoints.unaligned"
                  message: checkpoints.alignedTimeout is only for checkpoints.unaligned
                  fieldPath: .checkpoints.alignedTimeout
                - rule: "!has(self.restart) || !has(self.restart.attempts) || !has(self.restart.strategy) || self.restart.strategy in ['fixed-delay', 'exponential-delay']"
                  message: restart.attempts is only for restart.strategy fixed-delay or exponential-delay
                  fieldPath: .restart.attempts
                - rule: "!has(self.restart) || !has(self.restart.delay) || !has(self.restart.strategy) || self.restart.strategy in ['fixed-delay', 'failure-rate']"
                  message: restart.delay is only for restart.strategy fixed-delay or failure-rate
                  fieldPath: .restart.delay
                - rule: "!has(self.restart) || !has(self.restart.resetAfter) || !has(self.restart.strategy) || self.restart.strategy in ['fixed-delay', 'exponential-delay']"
                  message: restart.resetAfter is only for restart.strategy fixed-delay or exponential-delay
                  fieldPath: .restart.resetAfter
                - rule: "!has(self.restart) || !has(self.restart.maxFailures) || !has(self.restart.strategy) || self.restart.strategy in ['failure-rate']"
                  message: restart.maxFailures is only for restart.strategy failure-rate
                  fieldPath: .restart.maxFailures
                - rule: "!has(self.restart) || !has(self.restart.interval) || !has(self.restart.strategy) || self.restart.strategy in ['failure-rate']"
                  message: restart.interval is only for restart.strategy failure-rate
                  fieldPath: .restart.interval
                - rule: "!has(self.restart) || !has(self.restart.initialDelay) || !has(self.restart.strategy) || self.restart.strategy in ['exponential-delay']"
                  message: restart.initialDelay is only for restart.strategy exponential-delay
                  fieldPath: .restart.initialDelay
                - rule: "!has(self.restart) || !has(self.restart.maxDelay) || !has(self.restart.strategy) || self.restart.strategy in ['exponential-delay']"
                  message: restart.maxDelay is only for restart.strategy exponential-delay
                  fieldPath: .restart.maxDelay
                - rule: "!has(self.restart) || !has(self.restart.multiplier) || !has(self.restart.strategy) || self.restart.strategy in ['exponential-delay']"
                  message: restart.multiplier is only for restart.strategy exponential-delay
                  fieldPath: .restart.multiplier
                - rule: "!has(self.restart) || !has(self.restart.jitter) || !has(self.restart.strategy) || self.restart.strategy in ['exponential-delay']"
                  message: restart.jitter is only for restart.strategy exponential-delay
                  fieldPath: .restart.jitter
                - rule: "!has(self.stateBackend) || !has(self.stateBackend.blockCacheSize) || !has(self.stateBackend.type) || self.stateBackend.type == 'rocksdb'"
                  message: stateBackend.blockCacheSize is only for stateBackend.type rocksdb
                  fieldPath: .stateBackend.blockCacheSize
                - rule: "!has(self.stateBackend) || !has(self.stateBackend.writeBufferSize) || !has(self.stateBackend.type) || self.stateBackend.type == 'rocksdb'"
                  message: stateBackend.writeBufferSize is only for stateBackend.type rocksdb
                  fieldPath: .stateBackend.writeBufferSize
                - rule: "!has(self.stateBackend) || !has(self.stateBackend.writeBufferCount) || !has(self.stateBackend.type) || self.stateBackend.type == 'rocksdb'"
                  message: stateBackend.writeBufferCount is only for stateBackend.type rocksdb
                  fieldPath: .stateBackend.writeBufferCount
                - rule: "!has(self.stateBackend) || !has(self.stateBackend.backgroundJobs) || !has(self.stateBackend.type) || self.stateBackend.type == 'rocksdb'"
                  message: stateBackend.backgroundJobs is only for stateBackend.type rocksdb
                  fieldPath: .stateBackend.backgroundJobs
                - rule: "!has(self.stateBackend) || !has(self.stateBackend.maxOpenFiles) || !has(self.stateBackend.type) || self.stateBackend.type == 'rocksdb'"
                  message: stateBackend.maxOpenFiles is only for stateBackend.type rocksdb
                  fieldPath: .stateBackend.maxOpenFiles
                - rule: "!has(self.stateBackend) || !has(self.stateBackend.writeBackCacheSize) || !has(self.stateBackend.type) || self.stateBackend.type == 'rocksdb'"
                  message: stateBackend.writeBackCacheSize is only for stateBackend.type rocksdb
                  fieldPath: .stateBackend.writeBackCacheSize
                - rule: "!has(self.stateBackend) || !has(self.stateBackend.localPath) || !has(self.stateBackend.type) || self.stateBackend.type == 'rocksdb'"
                  message: stateBackend.localPath is only for stateBackend.type rocksdb
                  fieldPath: .stateBackend.localPath
                - rule: "!(!(has(self.engine) && self.engine == 'flink') && has(self.job) && has(self.job.mainClass))"
                  message: job.mainClass is only for engine flink. Remove it, or set engine to flink
                  fieldPath: .job.mainClass
                - rule: "!(!(has(self.engine) && self.engine == 'flink') && has(self.job) && has(self.job.args))"
                  message: job.args is only for engine flink. Use job.params, or set engine to flink
                  fieldPath: .job.args
                - rule: "!(!(has(self.engine) && self.engine == 'flink') && has(self.jobManager) && has(self.jobManager.agentImage))"
                  message: jobManager.agentImage is only for engine flink. Remove it, or set engine to flink
                  fieldPath: .jobManager.agentImage
                - rule: "!(has(self.engine) && self.engine == 'flink' && has(self.job) && has(self.job.params) && size(self.job.params) > 0)"
                  message: job.params is not for engine flink. Use job.args
                  fieldPath: .job.params
                - rule: "!(has(self.engine) && self.engine == 'flink' && has(self.job) && has(self.job.secretParams))"
                  message: job.secretParams is not for engine flink. Use job.secretEnv
                  fieldPath: .job.secretParams
                - rule: "!(has(self.engine) && self.engine == 'flink' && has(self.checkpoints) && has(self.checkpoints.idleInterval))"
                  message: checkpoints.idleInterval is not for engine flink, which takes checkpoints at one interval. Remove it
                  fieldPath: .checkpoints.idleInterval
                - rule: "!(has(self.engine) && self.engine == 'flink' && has(self.checkpoints) && has(self.checkpoints.retain) && has(self.checkpoints.retain.maxAge))"
                  message: checkpoints.retain.maxAge is not for engine flink, which keeps checkpoints by number. Use checkpoints.retain.count
                  fieldPath: .checkpoints.retain.maxAge
                - rule: "!(has(self.engine) && self.engine == 'flink' && has(self.checkpoints) && has(self.checkpoints.retain) && has(self.checkpoints.retain.onCancel) && !self.checkpoints.retain.onCancel)"
                  message: checkpoints.retain.onCancel cannot be false with engine flink, where the next run may need the checkpoints. Remove it
                  fieldPath: .checkpoints.retain.onCancel
                - rule: "!(has(self.engine) && self.engine == 'flink' && has(self.restart) && has(self.restart.resetAfter) && has(self.restart.strategy) && self.restart.strategy == 'fixed-delay')"
                  message: restart.resetAfter needs restart.strategy exponential-delay with engine flink. Remove it, or change the strategy
                  fieldPath: .restart.resetAfter
                - rule: "!(has(self.engine) && self.engine == 'flink' && has(self.stateBackend) && has(self.stateBackend.writeBackCacheSize))"
                  message: stateBackend.writeBackCacheSize is not for engine flink, which has no such cache. Remove it
                  fieldPath: .stateBackend.writeBackCacheSize
                - rule: "!(has(self.engine) && self.engine == 'flink' && has(self.storage) && has(self.storage.path) && !self.storage.path.matches('^s3a?:'))"
                  message: storage.path must be set to an s3:// or s3a:// path for engine flink, whose stock image has no client for HDFS
                  fieldPath: .storage.path
                - rule: "!(has(self.engine) && self.engine == 'flink' && has(self.restore) && has(self.restore.resetWatermarks))"
                  message: restore.resetWatermarks is not for engine flink, which resets watermarks at every restore. Remove it
                  fieldPath: .restore.resetWatermarks
                - rule: "!(has(self.engine) && self.engine == 'flink' && has(self.storage) && has(self.storage.hdfs))"
                  message: storage.hdfs is not for engine flink, whose state is on S3. Remove it
                  fieldPath: .storage.hdfs
                - rule: "!(has(self.engine) && self.engine == 'flink') || has(self.image)"
                  message: image is missing. Engine flink needs one with Flink 1.20 or newer, such as flink:2.3
                  fieldPath: .image
            status:
              description: What the operator last saw.
              type: object
              properties:
                phase:
                  type: string
                  enum:
                    - Pending
                    - Starting
                    - Running
                    - Restarting
                    - Upgrading
                    - RollingBack
                    - Suspended
                    - Finished
                    - Failed
                  description: The phase of the job.
                message:
                  type: string
                  description: Why the job failed, restarts or waits.
                observedGeneration:
                  type: integer
                  description: The generation of the spec that this status describes.
                conditions:
                  type: array
                  description: "`Ready`, `Progressing` and `Degraded`. `Ready` is true only while the applied spec runs. `RetentionFailing` and `StateMayExpire` appear only while true."
                  x-kubernetes-list-type: map
                  x-kubernetes-list-map-keys:
                    - type
                  items:
                    type: object
                    required:
                      - type
                      - status
                      - reason
                      - message
                      - lastTransitionTime
                    properties:
                      type:
                        type: string
                        enum:
                          - Ready
                          - Progressing
                          - Degraded
                          - RetentionFailing
                          - StateMayExpire
                      status:
                        type: string
                        enum:
                          - "True"
                          - "False"
                          - Unknown
                      reason:
                        type: string
                        description: A stable, machine-readable reason code.
                      message:
                        type: string
                        description: What happened, and what to do.
                      lastTransitionTime:
                        type: string
                        format: date-time
                      observedGeneration:
                        type: integer
                revision:
                  type: string
                  description: The revision that owns the job. Its pods carry it as a label.
                outcome:
                  type: object
                  required:
                    - phase
                    - reason
                    - message
                  description: How the revision ended. It stays until the spec changes.
                  properties:
                    phase:
                      type: string
                      enum:
                        - Finished
                        - Failed
                        - Suspended
                    reason:
                      type: string
                    message:
                      type: string
                restarts:
                  type: integer
                  description: The number of failures that led to a restart.
                lastCheckpoint:
                  type: object
                  required:
                    - id
                    - path
                    - time
                  description: "The newest completed checkpoint: its `id`, `path` and `time`."
                  properties:
                    id:
                      type: integer
                    path:
                      type: string
                    time:
                      type: string
                      format: date-time
                      description: When the snapshot completed.
                lastSavepoint:
                  type: object
                  required:
                    - id
                    - path
                    - time
                  description: The newest completed savepoint.
                  properties:
                    id:
                      type: integer
                    path:
                      type: string
                    time:
                      type: string
                      format: date-time
                      description: When the snapshot completed.
                restoredFrom:
                  type: object
                  required:
                    - id
                    - path
                    - time
                  description: The snapshot that the job last started from.
                  properties:
                    id:
                      type: integer
                    path:
                      type: string
                    time:
                      type: string
                      format: date-time
                      description: When the snapshot completed.
                parallelism:
                  type: integer
                  description: The current parallelism, for the scale subresource.
                selector:
                  type: string
                  description: The label selector of the TaskManager pods, for the scale subresource.
                tls:
                  type: object
                  required:
                    - encrypted
                    - reason
                    - message
                  description: Whether the running revision's traffic is `encrypted`, with a `reason` and a `message`.
                  properties:
                    encrypted:
                      type: boolean
                      description: Whether all traffic between the job's pods, and from the operator, is encrypted.
                    reason:
                      type: string
                      description: "`Issued`, `GivenSecret`, `Disabled`, `FlinkUnencrypted`, `ImageTooOld` or `RevisionTooOld`."
                    message:
                      type: string
                settings:
                  type: object
                  description: "The effective settings: the spec with its defaults, and durations in milliseconds."
                  x-kubernetes-preserve-unknown-fields: true
                origins:
                  type: object
                  description: Where each setting came from, by its dotted name.
                  additionalProperties:
                    type: string
                rollout:
                  type: object
                  required:
                    - revisions
                    - tickets
                    - stops
                  description: The controller's internal state. It may change between releases.
                  properties:
                    revisions:
                      type: integer
                      description: The number of revisions created so far.
                    tickets:
                      type: integer
                      description: The highest ticket given to an activation.
                    stops:
                      type: integer
                      description: The number of stops requested so far.
                    current:
                      description: The revision that owns the job, and that a rollback returns to.
                      type: object
                      required:
                        - name
                        - digest
                        - storagePath
                        - parallelism
                        - taskManagers
                      properties:
                        name:
                          type: string
                        digest:
                          type: string
                          description: The digest of the work that the revision does.
                        restore:
                          description: The digest of the restore request.
                          type: string
                        startEmpty:
                          type: boolean
                        storagePath:
                          type: string
                        parallelism:
                          type: integer
                        jobManagers:
                          type: integer
                        taskManagers:
                          type: integer
                          description: The number of TaskManagers, including spares.
                        configured:
                          description: The settings from the job's code, as JSON.
                          type: string
                        hasRun:
                          type: boolean
                        spent:
                          description: The revision has failed for good, and will be replaced.
                          type: boolean
                        since:
                          description: When `upgrade.timeout` started for the revision.
                          type: number
                        checkpointTimeMin:
                          description: The time of the newest checkpoint when the revision was created.
                          type: number
                        behindSince:
                          description: When the revision was first found not to see its predecessor's last checkpoint.
                          type: number
                    next:
                      description: The revision that is taking over, until it is stable.
                      type: object
                      required:
                        - name
                        - digest
                        - storagePath
                        - parallelism
                        - taskManagers
                      properties:
                        name:
                          type: string
                        digest:
                          type: string
                          description: The digest of the work that the revision does.
                        restore:
                          description: The digest of the restore request.
                          type: string
                        startEmpty:
                          type: boolean
                        storagePath:
                          type: string
                        parallelism:
                          type: integer
                        jobManagers:
                          type: integer
                        taskManagers:
                          type: integer
                          description: The number of TaskManagers, including spares.
                        configured:
                          description: The settings from the job's code, as JSON.
                          type: string
                        hasRun:
                          type: boolean
                        spent:
                          description: The revision has failed for good, and will be replaced.
                          type: boolean
                        since:
                          description: When `upgrade.timeout` started for the revision.
                          type: number
                        checkpointTimeMin:
                          description: The time of the newest checkpoint when the revision was created.
                          type: number
                        behindSince:
                          description: When the revision was first found not to see its predecessor's last checkpoint.
                          type: number
                    activation:
                      description: The one revision that may run.
                      type: object
                      required:
                        - revision
                        - ticket
                      properties:
                        revision:
                          type: string
                        ticket:
                          type: integer
                        unlessStable:
                          type: string
                        tidyOnly:
                          type: boolean
                    stop:
                      description: The stop requested of the activated revision.
                      type: object
                      required:
                        - triggerId
                        - how
                        - purpose
                        - since
                      properties:
                        triggerId:
                          type: string
                        how:
                          type: string
                          enum:
                            - savepoint
                            - halt
                        purpose:
                          type: string
                          description: "`suspend`, `delete`, or the name of the revision that is to take over."
                        since:
                          type: number
                    stored:
                      description: The last known state. The job starts from older state only on request.
                      type: object
                      required:
                        - ticket
                      properties:
                        ticket:
                          type: integer
                          description: The ticket of the activation that reported this state.
                        logId:
                          type: string
                        checkpointTime:
                          description: When the newest checkpoint completed.
                          type: number
                        endedWithoutCheckpoint:
                          description: The job has ended, and its checkpoints were deleted.
                          type: boolean
                        restore:
                          description: The digest of the `restore.from` and nonce that were applied.
                          type: string
                    parked:
                      description: The current revision is scaled to zero pods.
                      type: boolean
                    unsaved:
                      description: Why the job was stopped without a savepoint.
                      type: string
                    rejected:
                      description: The spec that was rejected or rolled back. It is not retried until it changes.
                      type: object
                      required:
                        - digest
                        - generation
                        - reason
                        - message
                      properties:
                        digest:
                          type: string
                        generation:
                          type: integer
                        reason:
                          type: string
                        message:
                          type: string
                    endedUnder:
                      description: The spec at the time of the outcome.
                      type: object
                      required:
                        - generation
                        - rules
                      properties:
                        generation:
                          type: integer
                        rules:
                          type: string
                    tidy:
                      description: The retention last applied to a stopped job, and when the next clean-up is due.
                      type: object
                      properties:
                        retention:
                          type: string
                        dueAt:
                          type: number
                        since:
                          type: number
                    deletingSince:
                      type: number
          x-kubernetes-validations:
            - rule: size(self.metadata.name) <= 40 && self.metadata.name.matches('^[a-z]([-a-z0-9]*[a-z0-9])?$')
              message: metadata.name must be at most 40 lower-case letters, digits and dashes, start with a letter and not end with a dash, since pods and Services are named after it
