apiVersion: streamjob.dev/v1
kind: StreamJob
metadata: { name: formats }
spec:
  engine: node
  image: example/formats:1
  job:
    entry: ../job.ts
    params: { run: old, rate: '20' }
    secretEnv: { DATABASE_PASSWORD: { name: database, key: password } }
  parallelism: 2
  maxParallelism: 128
  suspend: false
  restartNonce: 1
  failover: region
  jobManager: { replicas: 2, resources: { limits: { memory: 256Mi } } }
  taskManager: { slots: 2, spares: 1, podTemplate: { metadata: { labels: { team: data } } } }
  storage:
    path: s3://state/formats
    s3: { endpoint: 'http://minio:9000', region: us-east-1, pathStyle: true, credentialsSecret: s3-keys }
  stateBackend: { type: hashmap }
  checkpoints:
    interval: 60s
    mode: exactly-once
    timeout: 10m
    minPause: 30s
    maxConcurrent: 1
    tolerableFailures: 3
    retain: { count: 3, maxAge: 7d, onCancel: true }
  savepoints: { every: 6h, retain: { count: 10, maxAge: 30d } }
  restart: { strategy: fixed-delay, attempts: 3, delay: 10s, resetAfter: 1h }
  upgrade: { mode: savepoint, timeout: 5m, stopFirst: false }
  restore: { from: 's3://state/formats/savepoints/first', dropState: false, nonce: 1 }
