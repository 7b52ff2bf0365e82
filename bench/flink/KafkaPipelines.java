import static java.nio.charset.StandardCharsets.UTF_8;

import org.apache.flink.api.common.eventtime.WatermarkStrategy;
import org.apache.flink.api.common.serialization.DeserializationSchema;
import org.apache.flink.api.common.serialization.SerializationSchema;
import org.apache.flink.avro.shaded.org.apache.avro.Schema;
import org.apache.flink.avro.shaded.org.apache.avro.SchemaBuilder;
import org.apache.flink.avro.shaded.org.apache.avro.generic.GenericRecord;
import org.apache.flink.connector.base.DeliveryGuarantee;
import org.apache.flink.connector.kafka.sink.KafkaRecordSerializationSchema;
import org.apache.flink.connector.kafka.sink.KafkaSink;
import org.apache.flink.connector.kafka.source.KafkaSource;
import org.apache.flink.connector.kafka.source.enumerator.initializer.OffsetsInitializer;
import org.apache.flink.formats.avro.registry.confluent.ConfluentRegistryAvroDeserializationSchema;
import org.apache.flink.formats.avro.registry.confluent.ConfluentRegistryAvroSerializationSchema;
import org.apache.flink.formats.json.JsonDeserializationSchema;
import org.apache.flink.formats.json.JsonSerializationSchema;
import org.apache.flink.streaming.api.datastream.DataStream;
import org.apache.flink.streaming.api.environment.StreamExecutionEnvironment;

/** See bench/jobs/kafka-pipeline.ts. */
final class KafkaPipelines {
  /** As kafkaSink has them. The producer's defaults of 16 KiB and 5 ms would hold Flink back. */
  private static final int BATCH_BYTES = 256 * 1_024;
  private static final int LINGER_MS = 100;
  /** The connector's default of an hour is above the broker's ceiling. */
  private static final int TRANSACTION_TIMEOUT_MS = 600_000;

  private static final Schema SCHEMA =
      SchemaBuilder.record("Bid").fields()
          .requiredLong("id").requiredLong("auction").requiredLong("bidder").requiredLong("price")
          .requiredString("channel").requiredLong("time")
          .endRecord();
  private static final int AUCTION = SCHEMA.getField("auction").pos();
  private static final int PRICE = SCHEMA.getField("price").pos();

  /** Flink's own JSON format for POJOs is Jackson's, from bytes. */
  static void json(StreamExecutionEnvironment env, Order order) {
    read(env, order, new JsonDeserializationSchema<>(KafkaBid.class))
        .map(KafkaBid::inEuros)
        .sinkTo(sink(order, (KafkaBid bid) -> bid.key(), new JsonSerializationSchema<KafkaBid>()));
  }

  static void avro(StreamExecutionEnvironment env, Order order) {
    DataStream<GenericRecord> bids =
        read(env, order, ConfluentRegistryAvroDeserializationSchema.forGeneric(SCHEMA, order.registry));
    SerializationSchema<GenericRecord> key = bid -> bid.get(AUCTION).toString().getBytes(UTF_8);
    var value = ConfluentRegistryAvroSerializationSchema.forGeneric(order.output + "-value", SCHEMA, order.registry);
    bids.map(KafkaPipelines::inEuros, bids.getType()).sinkTo(sink(order, key, value));
  }

  private static GenericRecord inEuros(GenericRecord bid) {
    bid.put(PRICE, (Long) bid.get(PRICE) * 908 / 1_000);
    return bid;
  }

  private static <T> DataStream<T> read(StreamExecutionEnvironment env, Order order, DeserializationSchema<T> value) {
    KafkaSource<T> source =
        KafkaSource.<T>builder()
            .setBootstrapServers(order.brokers)
            .setTopics(order.input)
            .setBounded(OffsetsInitializer.latest())
            .setProperty("isolation.level", "read_committed")
            .setValueOnlyDeserializer(value)
            .build();
    return env.fromSource(source, WatermarkStrategy.noWatermarks(), "bids");
  }

  private static <T> KafkaSink<T> sink(Order order, SerializationSchema<T> key, SerializationSchema<T> value) {
    KafkaRecordSerializationSchema<T> serializer =
        KafkaRecordSerializationSchema.<T>builder()
            .setTopic(order.output)
            .setKeySerializationSchema(key)
            .setValueSerializationSchema(value)
            .build();
    return KafkaSink.<T>builder()
        .setBootstrapServers(order.brokers)
        .setRecordSerializer(serializer)
        .setDeliveryGuarantee(DeliveryGuarantee.EXACTLY_ONCE)
        .setTransactionalIdPrefix(order.output)
        .setProperty("batch.size", String.valueOf(BATCH_BYTES))
        .setProperty("linger.ms", String.valueOf(LINGER_MS))
        .setProperty("transaction.timeout.ms", String.valueOf(TRANSACTION_TIMEOUT_MS))
        .build();
  }
}
