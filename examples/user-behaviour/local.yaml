# Paths in params are relative to the working directory, the project's root.
apiVersion: streamjob.dev/v1
kind: StreamJob
metadata:
  name: user-behaviour
spec:
  job:
    entry: user-behaviour.ts
    params:
      input: examples/user-behaviour/events.jsonl
  parallelism: 2
