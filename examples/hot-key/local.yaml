apiVersion: streamjob.dev/v1
kind: StreamJob
metadata:
  name: hot-key
spec:
  job:
    entry: hot-key.ts
  parallelism: 2
