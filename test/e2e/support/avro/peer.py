"""This program runs Confluent's Python client. Each request and response is a line of JSON.

Values are Python expressions."""
import json
import sys
from datetime import date, datetime, time, timezone  # noqa: F401
from decimal import Decimal  # noqa: F401
from uuid import UUID  # noqa: F401

from confluent_kafka import OFFSET_BEGINNING, Consumer, KafkaError, Producer, TopicPartition
from confluent_kafka.schema_registry import Schema, SchemaReference, SchemaRegistryClient
from confluent_kafka.schema_registry.avro import AvroDeserializer, AvroSerializer
from confluent_kafka.serialization import MessageField, SerializationContext

# The default strategy would first request associations, which only Confluent's own registry has.
BY_TOPIC = {"subject.name.strategy.type": "TOPIC"}


def encode(registry, topic, schema, values, references=(), register=True):
    whole = Schema(schema, "AVRO", [SchemaReference(**reference) for reference in references])
    serialize = AvroSerializer(SchemaRegistryClient(registry), whole, conf={**BY_TOPIC, "auto.register.schemas": register})
    return [serialize(eval(value), SerializationContext(topic, MessageField.VALUE)).hex() for value in values]


def decode(registry, topic, messages):
    deserialize = AvroDeserializer(SchemaRegistryClient(registry), conf=dict(BY_TOPIC))
    context = SerializationContext(topic, MessageField.VALUE)
    return [repr(deserialize(bytes.fromhex(message), context)) for message in messages]


def show(value):
    return repr(eval(value))


def set_compatibility(registry, subject, level):
    SchemaRegistryClient(registry).set_compatibility(subject, level)


def produce(brokers, topic, messages):
    producer = Producer({"bootstrap.servers": brokers})
    for message in messages:
        producer.produce(topic, bytes.fromhex(message))
    assert producer.flush(60) == 0


def consume(brokers, topic):
    """Returns all that is committed in the topic's first partition."""
    consumer = Consumer({"bootstrap.servers": brokers, "group.id": "peer", "enable.auto.commit": False,
                         "isolation.level": "read_committed", "enable.partition.eof": True})
    consumer.assign([TopicPartition(topic, 0, OFFSET_BEGINNING)])
    messages = []
    while not (message := consumer.poll()).error():
        messages.append(message.value().hex())
    assert message.error().code() == KafkaError._PARTITION_EOF, message.error()
    consumer.close()
    return messages


for line in sys.stdin:
    request = json.loads(line)
    try:
        answer = {"result": globals()[request.pop("action")](**request)}
    except Exception as error:
        answer = {"error": repr(error)}
    print(json.dumps(answer), flush=True)
