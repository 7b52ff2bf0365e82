# Paths in params are relative to the working directory, the project's root.
apiVersion: streamjob.dev/v1
kind: StreamJob
metadata:
  name: trading-monitor
spec:
  job:
    entry: trading-monitor.ts
    params:
      input: examples/trading-monitor/trades.jsonl
      output: /tmp/trading-monitor/alerts
  parallelism: 2
  checkpoints:
    interval: 10s
