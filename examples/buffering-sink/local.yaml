apiVersion: streamjob.dev/v1
kind: StreamJob
metadata:
  name: buffering-sink
spec:
  job:
    entry: buffering-sink.ts
  parallelism: 1
