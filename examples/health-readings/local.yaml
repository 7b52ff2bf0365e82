# For the servers of ../compose.yaml. README.md has the steps.
apiVersion: streamjob.dev/v1
kind: StreamJob
metadata:
  name: health-readings
spec:
  job:
    entry: health-readings.ts
    params:
      brokers: localhost:9092
      catalog: http://localhost:8181
  parallelism: 2
  # There is state for every patient, which may be more than fits in memory.
  stateBackend:
    type: rocksdb
  storage:
    path: s3://lake/state/health-readings
    s3:
      endpoint: http://localhost:8333
  # Each checkpoint is a snapshot of the table. Outside a demo, take a minute or more.
  checkpoints:
    interval: 10s
