# Paths in params are relative to the working directory, the project's root.
apiVersion: streamjob.dev/v1
kind: StreamJob
metadata:
  name: session-tracker
spec:
  job:
    entry: session-tracker.ts
    params:
      input: examples/session-tracker/clicks.jsonl
  parallelism: 2
