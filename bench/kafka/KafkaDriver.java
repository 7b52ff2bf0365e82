import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.BufferedReader;
import java.io.InputStreamReader;
import java.util.Map;
import org.apache.flink.api.common.eventtime.WatermarkStrategy;
import org.apache.flink.configuration.Configuration;
import org.apache.flink.connector.base.DeliveryGuarantee;
import org.apache.flink.connector.kafka.sink.KafkaRecordSerializationSchema;
import org.apache.flink.connector.kafka.sink.KafkaSink;
import org.apache.flink.connector.kafka.source.KafkaSource;
import org.apache.flink.connector.kafka.source.enumerator.initializer.OffsetsInitializer;
import org.apache.flink.formats.json.JsonDeserializationSchema;
import org.apache.flink.formats.json.JsonSerializationSchema;
import org.apache.flink.shaded.jackson2.com.fasterxml.jackson.databind.ObjectMapper;
import org.apache.flink.streaming.api.environment.StreamExecutionEnvironment;

/** Submits Flink's side of the job for each line of its input, and prints a line when that has finished. */
public final class KafkaDriver {
  /** As kafkaSink has them. The producer's defaults of 16 KiB and 5 ms would hold Flink back. */
  private static final int BATCH_BYTES = 256 * 1_024;
  private static final int LINGER_MS = 100;
  /** The connector's default of an hour is above the broker's ceiling. */
  private static final int TRANSACTION_TIMEOUT_MS = 600_000;

  public static final class Order {
    public String brokers;
    public String input;
    public String output;
    public Map<String, String> settings;
  }

  public static void main(String[] args) throws Exception {
    BufferedReader input = new BufferedReader(new InputStreamReader(System.in));
    try {
      for (String line; (line = input.readLine()) != null; ) {
        run(new ObjectMapper().readValue(line, Order.class));
        System.out.println("finished");
      }
    } catch (Exception error) {
      error.printStackTrace();
      System.exit(1);
    }
  }

  private static void run(Order order) throws Exception {
    StreamExecutionEnvironment env = new StreamExecutionEnvironment(Configuration.fromMap(order.settings));
    env.fromSource(source(order), WatermarkStrategy.noWatermarks(), "bids").map(Bid::inEuros).sinkTo(sink(order));
    // On a remote cluster, `execute` would return as soon as the job is submitted.
    env.executeAsync("kafka").getJobExecutionResult().get();
  }

  private static KafkaSource<Bid> source(Order order) {
    return KafkaSource.<Bid>builder()
        .setBootstrapServers(order.brokers)
        .setTopics(order.input)
        .setBounded(OffsetsInitializer.latest())
        .setProperty("isolation.level", "read_committed")
        .setValueOnlyDeserializer(new JsonDeserializationSchema<>(Bid.class))
        .build();
  }

  private static KafkaSink<Bid> sink(Order order) {
    KafkaRecordSerializationSchema<Bid> serializer =
        KafkaRecordSerializationSchema.<Bid>builder()
            .setTopic(order.output)
            .setKeySerializationSchema((Bid bid) -> bid.key().getBytes(UTF_8))
            .setValueSerializationSchema(new JsonSerializationSchema<Bid>())
            .build();
    return KafkaSink.<Bid>builder()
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
