# Needs Kafka on localhost:9092, as examples/compose.yaml starts it. Fill the input topic with the lines of
# examples/user-behaviour/events.jsonl. With --param bounded=yes, the job ends after the last of them.
apiVersion: streamjob.dev/v1
kind: StreamJob
metadata:
  name: kafka-user-behaviour
spec:
  job:
    entry: kafka-user-behaviour.ts
    params:
      brokers: localhost:9092
      input: user-events
      output: user-behaviour
  parallelism: 2
  checkpoints:
    # Results become visible at each checkpoint.
    interval: 5s
