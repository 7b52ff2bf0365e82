# Paths in params are relative to the working directory, the project's root.
apiVersion: streamjob.dev/v1
kind: StreamJob
metadata:
  name: enrichment
spec:
  job:
    entry: enrichment.ts
    params:
      orders: examples/enrichment/orders.jsonl
      products: examples/enrichment/products.jsonl
  parallelism: 2
