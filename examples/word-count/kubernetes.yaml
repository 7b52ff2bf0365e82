# The word count on a cluster: one JobManager pod and two TaskManager pods. docs/kubernetes.md has the steps.
# Put in your own bucket, and your S3 server's address. For AWS, leave out endpoint and pathStyle.
apiVersion: streamjob.dev/v1
kind: StreamJob
metadata:
  name: word-count
spec:
  job:
    entry: word-count.ts
    configMap: word-count-code
    params:
      input: s3://my-bucket/text
      output: s3://my-bucket/counts
  parallelism: 2
  storage:
    path: s3://my-bucket/state/word-count
    s3:
      endpoint: http://minio:9000
      region: us-east-1
      pathStyle: true
      credentialsSecret: s3-keys
  checkpoints:
    interval: 1s
  restart:
    delay: 1s
