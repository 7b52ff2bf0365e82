# What `npm start` runs. Paths in params are relative to the working directory, the project's root.
# With no storage path, a local run keeps its checkpoints in a temporary folder.
apiVersion: streamjob.dev/v1
kind: StreamJob
metadata:
  name: word-count
spec:
  job:
    entry: word-count.ts
    params:
      input: examples/word-count/text
  parallelism: 2
  checkpoints:
    interval: 1s
