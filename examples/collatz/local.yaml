apiVersion: streamjob.dev/v1
kind: StreamJob
metadata:
  name: collatz
spec:
  job:
    entry: collatz.ts
  parallelism: 2
