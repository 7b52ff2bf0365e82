# Paths in params are relative to the working directory, the project's root.
apiVersion: streamjob.dev/v1
kind: StreamJob
metadata:
  name: early-alerts
spec:
  job:
    entry: early-alerts.ts
    params:
      input: examples/trading-monitor/trades.jsonl
  parallelism: 2
