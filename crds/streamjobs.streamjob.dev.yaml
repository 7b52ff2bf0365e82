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
                  description: "What runs the job: StreamJob's own runtime, or a stock Apache Flink image."
                  type: string
                  enum:
                    - node
                    - flink
                image:
                  description: "The image of the job's pods. `engine: flink` needs one."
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
                      description: "The job's file, or its jar for `engine: flink`: a path in the image, or a key of `configMap`. In a local run, a path from the YAML file's folder."
                    configMap:
                      description: A ConfigMap that holds the job's files, to run code without building an image.
                      type: string
                      minLength: 1
                      maxLength: 1024
                      x-kubernetes-validations:
                        - rule: self.matches(r'^[a-z0-9]([-.a-z0-9]{0,251}[a-z0-9])?$')
                          message: must be the name of a Kubernetes object (lower-case letters, digits, dashes and dots)
                    params:
                      description: What the job reads with `env.param(name)`.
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
                      description: "For `engine: flink`: the class whose `main` builds the job."
                      type: string
                      minLength: 1
                      maxLength: 1024
                      x-kubernetes-validations:
                        - rule: self.matches(r'^[^\s./;[-][^\s/;[]*$')
                          message: must be the full name of a Java class, such as com.example.Orders
                    args:
                      description: "For `engine: flink`: the arguments of the job's `main`."
                      maxItems: 1000
                      type: array
                      items:
                        type: string
                parallelism:
                  description: How many subtasks each step has, unless the step sets its own.
                  type: integer
                  minimum: 1
                  maximum: 32768
                  default: 1
                maxParallelism:
                  description: The number of key groups, and so the limit of the parallelism. It cannot change once there is state.
                  type: integer
                  minimum: 1
                  maximum: 32768
                suspend:
                  description: Stops the job with a savepoint and frees its pods.
                  type: boolean
                restartNonce:
                  description: A new value restarts the job, also one that has failed, finished or been stopped.
                  type: integer
                  minimum: 0
                  maximum: 2147483647
                jobManager:
                  description: The process that coordinates checkpoints and restarts.
                  type: object
                  properties:
                    replicas:
                      description: One leads, and the others stand by to take over.
                      type: integer
                      minimum: 1
                      maximum: 5
                    resources:
                      description: The processor time and memory of the job's container.
                      type: object
                      properties:
                        requests:
                          description: "What each pod reserves, such as `cpu: 500m`. Without a request or a limit, a small default."
                          type: object
                          additionalProperties:
                            pattern: ^(\d+(\.\d*)?|\.\d+)([KMGTPE]i|[numkMGTPE]|[eE][-+]?\d+)?$
                            x-kubernetes-int-or-string: true
                        limits:
                          description: The most that each pod may use. Heaps and buffers are sized from `memory`.
                          type: object
                          additionalProperties:
                            pattern: ^(\d+(\.\d*)?|\.\d+)([KMGTPE]i|[numkMGTPE]|[eE][-+]?\d+)?$
                            x-kubernetes-int-or-string: true
                    podTemplate:
                      description: Merged into each pod, where `null` removes a default. The job's container is named `streamjob`.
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
                      description: "For `engine: flink`: the image of the agent, which runs beside each of Flink's JobManagers."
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
                      description: Worker threads in each TaskManager. The number of pods follows from this and the parallelism.
                      type: integer
                      minimum: 1
                      maximum: 128
                    spares:
                      description: Idle TaskManagers with the job loaded, which take over from a lost one at once.
                      type: integer
                      minimum: 0
                      maximum: 32
                    resources:
                      description: The processor time and memory of the job's container.
                      type: object
                      properties:
                        requests:
                          description: "What each pod reserves, such as `cpu: 500m`. Without a request or a limit, a small default."
                          type: object
                          additionalProperties:
                            pattern: ^(\d+(\.\d*)?|\.\d+)([KMGTPE]i|[numkMGTPE]|[eE][-+]?\d+)?$
                            x-kubernetes-int-or-string: true
                        limits:
                          description: The most that each pod may use. Heaps and buffers are sized from `memory`.
                          type: object
                          additionalProperties:
                            pattern: ^(\d+(\.\d*)?|\.\d+)([KMGTPE]i|[numkMGTPE]|[eE][-+]?\d+)?$
                            x-kubernetes-int-or-string: true
                    podTemplate:
                      description: Merged into each pod, where `null` removes a default. The job's container is named `streamjob`.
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
                  description: "Only for a cluster on plain hosts: the operator refuses it, and uses a Lease."
                  type: object
                  x-kubernetes-validations:
                    - rule: "false"
                      message: "ZooKeeper is for plain hosts. Under the operator, JobManagers elect their leader through a Kubernetes Lease: remove this, and set jobManager.replicas for a standby."
                  properties:
                    type:
                      description: What the JobManagers elect their leader through.
                      type: string
                      enum:
                        - zookeeper
                    clusterId:
                      description: The same for all processes of one cluster.
                      type: string
                      minLength: 1
                      maxLength: 1024
                    zookeeper:
                      description: How to reach ZooKeeper.
                      type: object
                      properties:
                        quorum:
                          description: The ensemble's servers. A path after the last one is put before `root`.
                          type: string
                          minLength: 1
                          maxLength: 1024
                          x-kubernetes-validations:
                            - rule: self.matches(r'^[-_a-zA-Z0-9][-._a-zA-Z0-9]*(:[0-9]+)?( *, *[-_a-zA-Z0-9][-._a-zA-Z0-9]*(:[0-9]+)?)*(/[-_a-zA-Z0-9][-._a-zA-Z0-9]*)*$')
                              message: must be servers joined with commas, such as zk1:2181,zk2:2181
                        root:
                          description: The node under which clusters keep theirs. Flink may use the same.
                          type: string
                          minLength: 1
                          maxLength: 1024
                          x-kubernetes-validations:
                            - rule: self.matches(r'^(/|/?[-_a-zA-Z0-9][-._a-zA-Z0-9]*(/[-_a-zA-Z0-9][-._a-zA-Z0-9]*)*/?)$')
                              message: must be names of letters, digits, dashes, dots and underscores, joined with slashes
                        sessionTimeout:
                          description: How long a silent leader keeps its place, from 1s to 2m. The servers may narrow that.
                          x-kubernetes-int-or-string: true
                          x-kubernetes-validations:
                            - rule: "type(self) == int ? self >= 1 : self.matches('^([0-9]+|([0-9.]+ ?[dhms][a-z]* ?)+)$') && self.matches('[1-9]')"
                              message: must be a duration above zero such as '5s', '1 min', '1h30m' or milliseconds
                ports:
                  description: Where the job can be reached from outside.
                  type: object
                  properties:
                    rest:
                      description: The JobManager's REST API and dashboard.
                      type: integer
                      minimum: 1
                      maximum: 65535
                    metrics:
                      description: Each process's Prometheus metrics and health checks.
                      type: integer
                      minimum: 1
                      maximum: 65535
                networkPolicy:
                  description: Makes a NetworkPolicy that closes all ports but REST and metrics to pods outside the job.
                  type: boolean
                tls:
                  description: Encrypts the traffic between the job's processes, and from the operator.
                  type: object
                  properties:
                    mode:
                      description: With `preferred`, a job whose image is too old for TLS runs without it, and status says so. With `required`, that job does not start.
                      type: string
                      enum:
                        - preferred
                        - required
                        - disabled
                    secretName:
                      description: A Secret with `tls.crt`, `tls.key` and `ca.crt`, as cert-manager writes it. TLS is then required.
                      type: string
                      minLength: 1
                      maxLength: 1024
                      x-kubernetes-validations:
                        - rule: self.matches(r'^[a-z0-9]([-.a-z0-9]{0,251}[a-z0-9])?$')
                          message: must be the name of a Kubernetes object (lower-case letters, digits, dashes and dots)
                    certFile:
                      description: "On plain hosts: this process's certificate, and any intermediates, in PEM."
                      type: string
                      minLength: 1
                      maxLength: 1024
                    keyFile:
                      description: "On plain hosts: the certificate's private key, in PEM."
                      type: string
                      minLength: 1
                      maxLength: 1024
                    caFile:
                      description: "On plain hosts: the CAs that sign the processes' certificates, in PEM."
                      type: string
                      minLength: 1
                      maxLength: 1024
                http:
                  description: Who may call the REST and metrics ports.
                  type: object
                  properties:
                    plain:
                      description: With `false`, only HTTPS is taken, except from loopback and for `/healthz`. TLS is then required.
                      type: boolean
                    anonymousReads:
                      description: With `false`, reads and scrapes need the job's token too, except for `/healthz`.
                      type: boolean
                storage:
                  type: object
                  required:
                    - path
                  description: Where checkpoints go.
                  properties:
                    path:
                      type: string
                      minLength: 1
                      maxLength: 1024
                      x-kubernetes-validations:
                        - rule: self.matches(r'^((s3a?|s?webhdfs)://[^/\s]+(/.*)?|hdfs://.+|file://.+|[^:/]*(/.*)?|[A-Za-z]:\\.*)$')
                          message: must be s3://bucket/folder, s3a://bucket/folder, an hdfs://, webhdfs:// or swebhdfs:// path, file:///folder or a bare path
                      description: Holds all that the job needs to go on after a failure. One job to a path. A local run without it uses a temporary folder.
                    s3:
                      description: How to reach S3, for state and for `s3://` sources and sinks.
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
                          description: Puts the bucket in the URL's path and not in its host name, as most S3-compatible servers need.
                          type: boolean
                        encryption:
                          description: How S3 encrypts the state, savepoints and output that the job writes.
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
                      description: How to reach HDFS, for state and for sources and sinks there.
                      type: object
                      properties:
                        nameNodes:
                          description: The HTTP address of each of one cluster's NameNodes. `hdfs://` paths need it.
                          type: string
                          minLength: 1
                          maxLength: 1024
                          x-kubernetes-validations:
                            - rule: self.matches(r'^https?://[^/\s,@?#]+/?(, ?https?://[^/\s,@?#]+/?)*$')
                              message: must be URLs such as http://namenode:9870, with commas between them
                        user:
                          description: Who the job acts as under simple authentication.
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
                          description: The authorities to trust over TLS, in place of the usual ones.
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
                      description: RocksDB's cache of file blocks, for a whole TaskManager.
                      type: string
                      minLength: 1
                      maxLength: 1024
                      x-kubernetes-validations:
                        - rule: self.matches(r'^([1-9][0-9]{0,5}) ?([kKmMgG])(i|i?[bB])?$')
                          message: must be a size such as 512kb, 64mb or 2Gi
                    writeBufferSize:
                      description: One RocksDB write buffer. Each subtask of a keyed step has its own.
                      type: string
                      minLength: 1
                      maxLength: 1024
                      x-kubernetes-validations:
                        - rule: self.matches(r'^([1-9][0-9]{0,5}) ?([kKmMgG])(i|i?[bB])?$')
                          message: must be a size such as 512kb, 64mb or 2Gi
                    writeBufferCount:
                      description: How many write buffers a subtask may fill before it waits.
                      type: integer
                      minimum: 2
                      maximum: 64
                    backgroundJobs:
                      description: How many flushes and compactions RocksDB runs at once.
                      type: integer
                      minimum: 1
                      maximum: 64
                    maxOpenFiles:
                      description: How many files a subtask keeps open, each with its index in memory.
                      type: integer
                      minimum: 20
                      maximum: 1000000
                    writeBackCacheSize:
                      description: Keeps recent values as objects in front of RocksDB, for each slot.
                      type: string
                      minLength: 1
                      maxLength: 1024
                      x-kubernetes-validations:
                        - rule: self.matches(r'^([1-9][0-9]{0,5}) ?([kKmMgG])(i|i?[bB])?$')
                          message: must be a size such as 512kb, 64mb or 2Gi
                    localPath:
                      description: The folder for RocksDB's working files. Nothing in it is needed after a restart.
                      type: string
                      minLength: 1
                      maxLength: 1024
                checkpoints:
                  description: When state is saved and output is committed.
                  type: object
                  properties:
                    interval:
                      description: Time between the starts of two checkpoints. Sinks commit their output at each one.
                      x-kubernetes-int-or-string: true
                      x-kubernetes-validations:
                        - rule: "type(self) == int ? self >= 1 : self.matches('^([0-9]+|([0-9.]+ ?[dhms][a-z]* ?)+)$') && self.matches('[1-9]')"
                          message: must be a duration above zero such as '5s', '1 min', '1h30m' or milliseconds
                    idleInterval:
                      description: Takes the place of a shorter `interval` once no record has moved for a minute. The next record ends that.
                      x-kubernetes-int-or-string: true
                      x-kubernetes-validations:
                        - rule: "type(self) == int ? self >= 0 : self.matches('^([0-9]+|([0-9.]+ ?[dhms][a-z]* ?)+)$')"
                          message: must be a duration such as '5s', '1 min', '1h30m' or milliseconds
                    mode:
                      description: "`at-least-once` holds no input back for a barrier, so a restart may count records twice."
                      type: string
                      enum:
                        - exactly-once
                        - at-least-once
                    unaligned:
                      description: Barriers overtake waiting records, which are saved too. Checkpoints stay quick under back-pressure.
                      type: boolean
                    alignedTimeout:
                      description: "With `unaligned`: a checkpoint begins aligned, and turns unaligned after this long."
                      x-kubernetes-int-or-string: true
                      x-kubernetes-validations:
                        - rule: "type(self) == int ? self >= 0 : self.matches('^([0-9]+|([0-9.]+ ?[dhms][a-z]* ?)+)$')"
                          message: must be a duration such as '5s', '1 min', '1h30m' or milliseconds
                    timeout:
                      description: A checkpoint or savepoint that takes longer has failed.
                      x-kubernetes-int-or-string: true
                      x-kubernetes-validations:
                        - rule: "type(self) == int ? self >= 1 : self.matches('^([0-9]+|([0-9.]+ ?[dhms][a-z]* ?)+)$') && self.matches('[1-9]')"
                          message: must be a duration above zero such as '5s', '1 min', '1h30m' or milliseconds
                    minPause:
                      description: The least time between the end of one checkpoint and the start of the next.
                      x-kubernetes-int-or-string: true
                      x-kubernetes-validations:
                        - rule: "type(self) == int ? self >= 0 : self.matches('^([0-9]+|([0-9.]+ ?[dhms][a-z]* ?)+)$')"
                          message: must be a duration such as '5s', '1 min', '1h30m' or milliseconds
                    maxConcurrent:
                      description: How many checkpoints may be under way at once.
                      type: integer
                      minimum: 1
                      maximum: 100
                    tolerableFailures:
                      description: How many checkpoints may fail in a row. One more counts as a failure of the job.
                      type: integer
                      minimum: 0
                      maximum: 2147483647
                    retain:
                      description: Which checkpoints are kept.
                      type: object
                      properties:
                        count:
                          description: How many of the newest checkpoints are kept.
                          type: integer
                          minimum: 1
                          maximum: 2147483647
                        maxAge:
                          description: Older checkpoints are deleted, except the one that the job would go on from.
                          x-kubernetes-int-or-string: true
                          x-kubernetes-validations:
                            - rule: "type(self) == int ? self >= 1 : self.matches('^([0-9]+|([0-9.]+ ?[dhms][a-z]* ?)+)$') && self.matches('[1-9]')"
                              message: must be a duration above zero such as '5s', '1 min', '1h30m' or milliseconds
                        onCancel:
                          description: Whether checkpoints outlast `streamjob cancel` and the deletion of the resource.
                          type: boolean
                savepoints:
                  description: Periodic savepoints, and which savepoints are kept.
                  type: object
                  properties:
                    every:
                      description: Time between two periodic savepoints.
                      x-kubernetes-int-or-string: true
                      x-kubernetes-validations:
                        - rule: "type(self) == int ? self >= 1 : self.matches('^([0-9]+|([0-9.]+ ?[dhms][a-z]* ?)+)$') && self.matches('[1-9]')"
                          message: must be a duration above zero such as '5s', '1 min', '1h30m' or milliseconds
                    retain:
                      description: "Which savepoints are kept: by default all, and always the one that the job would go on from."
                      type: object
                      properties:
                        count:
                          description: How many of the newest savepoints are kept.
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
                      description: When the job is restarted and when it is given up. With `none`, the first failure is final.
                      type: string
                      enum:
                        - fixed-delay
                        - failure-rate
                        - exponential-delay
                        - none
                    attempts:
                      description: "For `fixed-delay` and `exponential-delay`: how many restarts are allowed. The next failure is final."
                      type: integer
                      minimum: 0
                      maximum: 2147483647
                    delay:
                      description: "For `fixed-delay` and `failure-rate`: the wait before a restart."
                      x-kubernetes-int-or-string: true
                      x-kubernetes-validations:
                        - rule: "type(self) == int ? self >= 0 : self.matches('^([0-9]+|([0-9.]+ ?[dhms][a-z]* ?)+)$')"
                          message: must be a duration such as '5s', '1 min', '1h30m' or milliseconds
                    resetAfter:
                      description: "For `fixed-delay` and `exponential-delay`: this long after a restart, earlier failures are forgiven."
                      x-kubernetes-int-or-string: true
                      x-kubernetes-validations:
                        - rule: "type(self) == int ? self >= 1 : self.matches('^([0-9]+|([0-9.]+ ?[dhms][a-z]* ?)+)$') && self.matches('[1-9]')"
                          message: must be a duration above zero such as '5s', '1 min', '1h30m' or milliseconds
                    maxFailures:
                      description: "For `failure-rate`: how many failures are allowed within `interval`. One more is final."
                      type: integer
                      minimum: 1
                      maximum: 100
                    interval:
                      description: "For `failure-rate`: the sliding stretch of time in which failures are counted."
                      x-kubernetes-int-or-string: true
                      x-kubernetes-validations:
                        - rule: "type(self) == int ? self >= 1 : self.matches('^([0-9]+|([0-9.]+ ?[dhms][a-z]* ?)+)$') && self.matches('[1-9]')"
                          message: must be a duration above zero such as '5s', '1 min', '1h30m' or milliseconds
                    initialDelay:
                      description: "For `exponential-delay`: the wait before the first restart."
                      x-kubernetes-int-or-string: true
                      x-kubernetes-validations:
                        - rule: "type(self) == int ? self >= 1 : self.matches('^([0-9]+|([0-9.]+ ?[dhms][a-z]* ?)+)$') && self.matches('[1-9]')"
                          message: must be a duration above zero such as '5s', '1 min', '1h30m' or milliseconds
                    maxDelay:
                      description: "For `exponential-delay`: the longest wait."
                      x-kubernetes-int-or-string: true
                      x-kubernetes-validations:
                        - rule: "type(self) == int ? self >= 1 : self.matches('^([0-9]+|([0-9.]+ ?[dhms][a-z]* ?)+)$') && self.matches('[1-9]')"
                          message: must be a duration above zero such as '5s', '1 min', '1h30m' or milliseconds
                    multiplier:
                      description: "For `exponential-delay`: each wait is this many times the one before."
                      type: number
                      minimum: 1
                      maximum: 100
                    jitter:
                      description: "For `exponential-delay`: the share by which chance may lengthen or shorten a wait."
                      type: number
                      minimum: 0
                      maximum: 1
                failover:
                  description: "What a failure restarts: only the tasks that exchange records with the failed one, or all."
                  type: string
                  enum:
                    - region
                    - full
                upgrade:
                  description: How a changed spec takes over from the running one.
                  type: object
                  properties:
                    mode:
                      description: The new revision goes on from a savepoint, from the newest checkpoint, or from nothing.
                      type: string
                      enum:
                        - savepoint
                        - last-state
                        - stateless
                    timeout:
                      description: How long the new revision may take from its activation until its tasks run, before a rollback.
                      x-kubernetes-int-or-string: true
                      x-kubernetes-validations:
                        - rule: "type(self) == int ? self >= 1 : self.matches('^([0-9]+|([0-9.]+ ?[dhms][a-z]* ?)+)$') && self.matches('[1-9]')"
                          message: must be a duration above zero such as '5s', '1 min', '1h30m' or milliseconds
                    stopFirst:
                      description: Removes the old pods before the new ones start, where a quota leaves no room for both.
                      type: boolean
                restore:
                  description: A one-time request to start from other state than the newest.
                  type: object
                  properties:
                    from:
                      description: The path of a savepoint or a kept checkpoint to go back to.
                      type: string
                      minLength: 1
                      maxLength: 1024
                    dropState:
                      description: Drops the saved state that the job no longer has a place for, instead of refusing to start.
                      type: boolean
                    resetWatermarks:
                      description: Starts event time anew, as after a wrong timestamp. Windows that have closed can then fire again.
                      type: boolean
                    nonce:
                      description: The request acts once for each value.
                      type: integer
                      minimum: 0
                      maximum: 2147483647
                flinkConfiguration:
                  description: "Flink's keys, old or new. They rank below the other fields. With `engine: flink`, those that no field stands for go to Flink as they are."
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
                  description: Where the job is in its life.
                message:
                  type: string
                  description: Why the job failed, restarts or waits.
                observedGeneration:
                  type: integer
                  description: The generation of the spec that this status is about.
                conditions:
                  type: array
                  description: "`Ready`, `Progressing` and `Degraded`. `Ready` is true only while the applied spec is what runs. `RetentionFailing` and `StateMayExpire` are there only while they hold."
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
                        description: A stable word for programs.
                      message:
                        type: string
                        description: What happened and what to do, for people.
                      lastTransitionTime:
                        type: string
                        format: date-time
                      observedGeneration:
                        type: integer
                revision:
                  type: string
                  description: The revision that has the job. Its pods carry it as a label.
                outcome:
                  type: object
                  required:
                    - phase
                    - reason
                    - message
                  description: How the revision ended, once it has. It lasts until the spec changes.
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
                  description: Failures that led to a restart.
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
                      description: When it completed.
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
                      description: When it completed.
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
                      description: When it completed.
                parallelism:
                  type: integer
                  description: The parallelism that runs now, for the scale subresource.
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
                  description: "The settings in force: the spec with its defaults, and durations in milliseconds."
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
                  description: The controller's own notes on an upgrade. They may change between releases.
                  properties:
                    revisions:
                      type: integer
                      description: How many have been named.
                    tickets:
                      type: integer
                      description: The highest that an activation has been given.
                    stops:
                      type: integer
                      description: How many have been asked for.
                    current:
                      description: The revision that has the job, and that a rollback returns to.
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
                          description: Of the work that it does.
                        restore:
                          description: The digest of its restore request.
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
                          description: Spares included.
                        configured:
                          description: What the job's code sets, as JSON.
                          type: string
                        hasRun:
                          type: boolean
                        spent:
                          description: It has failed for good, and another is to take its place.
                          type: boolean
                        since:
                          description: When `upgrade.timeout` began to run for it.
                          type: number
                        checkpointTimeMin:
                          description: The time of the newest checkpoint when it was named.
                          type: number
                        behindSince:
                          description: When it was first found not to see the old revision's last checkpoint.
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
                          description: Of the work that it does.
                        restore:
                          description: The digest of its restore request.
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
                          description: Spares included.
                        configured:
                          description: What the job's code sets, as JSON.
                          type: string
                        hasRun:
                          type: boolean
                        spent:
                          description: It has failed for good, and another is to take its place.
                          type: boolean
                        since:
                          description: When `upgrade.timeout` began to run for it.
                          type: number
                        checkpointTimeMin:
                          description: The time of the newest checkpoint when it was named.
                          type: number
                        behindSince:
                          description: When it was first found not to see the old revision's last checkpoint.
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
                      description: What the activated revision has been asked to do.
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
                      description: The state that the job last had. It never starts from less unless asked.
                      type: object
                      required:
                        - ticket
                      properties:
                        ticket:
                          type: integer
                          description: Of the activation that told of it.
                        logId:
                          type: string
                        checkpointTime:
                          description: When the newest checkpoint completed.
                          type: number
                        endedWithoutCheckpoint:
                          description: The job has ended, and its checkpoints were deleted.
                          type: boolean
                        restore:
                          description: The digest of the `restore.from` and nonce that have acted.
                          type: string
                    parked:
                      description: The current revision is to have no pods.
                      type: boolean
                    unsaved:
                      description: Why the job was stopped without a savepoint.
                      type: string
                    rejected:
                      description: The spec that was refused or rolled back. It is not tried again until it changes.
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
                      description: The retention last applied to a job that does not run, and when it is due again.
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
