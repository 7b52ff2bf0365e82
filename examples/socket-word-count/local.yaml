apiVersion: streamjob.dev/v1
kind: StreamJob
metadata:
  name: socket-word-count
spec:
  job:
    entry: socket-word-count.ts
    params:
      host: 127.0.0.1
      port: '9999'
  parallelism: 2
