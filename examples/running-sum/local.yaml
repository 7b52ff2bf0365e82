apiVersion: streamjob.dev/v1
kind: StreamJob
metadata:
  name: running-sum
spec:
  job:
    entry: running-sum.ts
  parallelism: 1
