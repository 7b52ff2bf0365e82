# Paths in params are relative to the working directory, the project's root.
apiVersion: streamjob.dev/v1
kind: StreamJob
metadata:
  name: fraud-rules
spec:
  job:
    entry: fraud-rules.ts
    params:
      input: examples/fraud-rules/payments.jsonl
  parallelism: 2
