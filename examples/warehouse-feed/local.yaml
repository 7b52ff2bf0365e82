# Paths in params are relative to the working directory, the project's root. The servers are those of ../compose.yaml.
apiVersion: streamjob.dev/v1
kind: StreamJob
metadata:
  name: warehouse-feed
spec:
  job:
    entry: warehouse-feed.ts
    params:
      brokers: localhost:9092
      clickhouse: http://localhost:8123
      password: test-secret
      products: examples/warehouse-feed/products.jsonl
  parallelism: 2
  checkpoints:
    interval: 10s
