# The servers of the examples kafka-user-behaviour, health-readings and warehouse-feed, on this machine only.
#   docker compose -f examples/compose.yaml up -d
# Only its syntax has been checked: the tests start their servers without Docker.
name: streamjob-examples

services:
  # The image's own settings give one broker on localhost:9092, which makes a topic when it is first written to.
  kafka:
    image: apache/kafka:4.1.0
    ports: ['127.0.0.1:9092:9092']
    healthcheck:
      test: /opt/kafka/bin/kafka-topics.sh --bootstrap-server localhost:9092 --list
      interval: 5s
      retries: 20

  # A job may start before anything is written to its topics.
  topics:
    image: apache/kafka:4.1.0
    network_mode: service:kafka
    depends_on:
      kafka: { condition: service_healthy }
    entrypoint: [sh, -ec]
    command:
      - |
        for topic in user-events user-behaviour readings sales; do
          /opt/kafka/bin/kafka-topics.sh --bootstrap-server localhost:9092 --create --if-not-exists --topic $$topic
        done

  s3:
    image: chrislusf/seaweedfs:4.18
    command: server -s3 -s3.port=8333 -master.volumeSizeLimitMB=256 -volume.max=0
    environment: &s3-keys
      AWS_ACCESS_KEY_ID: test
      AWS_SECRET_ACCESS_KEY: test-secret
    ports: ['127.0.0.1:8333:8333']
    healthcheck:
      test: nc -z s3 8333
      interval: 2s
      retries: 30

  bucket:
    image: chrislusf/seaweedfs:4.18
    depends_on:
      s3: { condition: service_healthy }
    entrypoint: [sh, -ec]
    command: ["echo 's3.bucket.create -name lake' | weed shell -master s3:9333"]

  catalog:
    image: apache/iceberg-rest-fixture:1.10.1
    depends_on:
      bucket: { condition: service_completed_successfully }
    environment:
      <<: *s3-keys
      AWS_REGION: us-east-1
      CATALOG_WAREHOUSE: s3://lake/
      CATALOG_IO__IMPL: org.apache.iceberg.aws.s3.S3FileIO
      CATALOG_S3_ENDPOINT: http://s3:8333
      CATALOG_S3_PATH__STYLE__ACCESS: 'true'
    ports: ['127.0.0.1:8181:8181']

  clickhouse:
    image: clickhouse/clickhouse-server:26.9
    environment:
      CLICKHOUSE_PASSWORD: test-secret
    volumes: ['./warehouse-feed/table.sql:/docker-entrypoint-initdb.d/table.sql:ro']
    ports: ['127.0.0.1:8123:8123']
    healthcheck:
      test: clickhouse-client --host clickhouse --password test-secret --query 'SELECT count() FROM sales_by_category'
      interval: 2s
      retries: 30
