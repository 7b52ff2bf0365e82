import java.io.BufferedReader;
import java.io.InputStreamReader;
import java.time.Duration;
import java.util.Arrays;
import java.util.BitSet;
import java.util.List;
import java.util.Map;
import java.util.concurrent.atomic.AtomicReference;
import java.util.stream.IntStream;
import org.apache.kafka.clients.admin.Admin;
import org.apache.kafka.clients.admin.NewTopic;
import org.apache.kafka.clients.consumer.KafkaConsumer;
import org.apache.kafka.clients.producer.KafkaProducer;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.common.TopicPartition;
import org.apache.kafka.common.serialization.ByteArrayDeserializer;
import org.apache.kafka.common.serialization.ByteArraySerializer;

/** Makes the input and checks the output, with Kafka's own clients. It answers each line of its input with one. */
public final class Topics {
  private static final int PARTITIONS = 4;
  /** A commit's markers reach the partitions a little after the job has ended. */
  private static final long PATIENCE_MS = 20_000;

  private static String brokers;
  private static Admin admin;

  public static void main(String[] args) throws Exception {
    brokers = args[0];
    admin = Admin.create(Map.of("bootstrap.servers", brokers));
    BufferedReader input = new BufferedReader(new InputStreamReader(System.in));
    try {
      for (String line; (line = input.readLine()) != null; ) System.out.println("done " + perform(line.split(" ")));
    } catch (Exception error) {
      error.printStackTrace();
      System.exit(1);
    }
  }

  private static String perform(String[] words) throws Exception {
    String topic = words[1];
    switch (words[0]) {
      case "create" -> create(topic);
      case "delete" -> admin.deleteTopics(List.of(topic)).all().get();
      case "fill" -> fill(topic, words[2], Integer.parseInt(words[3]));
      case "check" -> {
        return check(topic, words[2], Integer.parseInt(words[3]), Integer.parseInt(words[4]));
      }
      default -> throw new IllegalArgumentException("There is no command " + words[0] + ".");
    }
    return "";
  }

  /** The broker stamps each record, which times both sides by one clock. */
  private static void create(String topic) throws Exception {
    NewTopic created = new NewTopic(topic, PARTITIONS, (short) 1);
    admin.createTopics(List.of(created.configs(Map.of("message.timestamp.type", "LogAppendTime")))).all().get();
    // Asking for the offsets waits for the leaders.
    try (KafkaConsumer<byte[], byte[]> consumer = consumer()) {
      consumer.endOffsets(partitionsOf(topic));
    }
  }

  private static void fill(String topic, String format, int events) throws Exception {
    create(topic);
    Map<String, Object> settings = Map.of("bootstrap.servers", brokers, "batch.size", 256 * 1_024, "linger.ms", 50);
    AtomicReference<Exception> failure = new AtomicReference<>();
    try (var producer = new KafkaProducer<>(settings, new ByteArraySerializer(), new ByteArraySerializer())) {
      for (int id = 0; id < events; id++) {
        byte[] value = KafkaBid.numbered(id).encode(format);
        var record = new ProducerRecord<byte[], byte[]>(topic, id % PARTITIONS, null, value);
        producer.send(record, (sent, error) -> failure.compareAndSet(null, error));
      }
    }
    if (failure.get() != null) throw failure.get();
  }

  /** Throws unless each bid is there once, as it should be. Gives the times of the warm-up's end and the last bid. */
  private static String check(String topic, String format, int events, int warmUpEvents) {
    BitSet seen = new BitSet(events);
    long[] times = new long[events];
    int count = 0;
    try (KafkaConsumer<byte[], byte[]> consumer = consumer()) {
      List<TopicPartition> partitions = partitionsOf(topic);
      consumer.assign(partitions);
      consumer.seekToBeginning(partitions);
      long heardAt = System.currentTimeMillis();
      while (count < events || !isAtEnd(consumer, partitions)) {
        var records = consumer.poll(Duration.ofMillis(200));
        if (!records.isEmpty()) heardAt = System.currentTimeMillis();
        if (System.currentTimeMillis() - heardAt > PATIENCE_MS) {
          String found = topic + " has only " + count + " of " + events + " records committed";
          throw new IllegalStateException(found + ", up to the offsets " + consumer.endOffsets(partitions) + ".");
        }
        for (var record : records) {
          int id = KafkaBid.idIn(record.value(), format);
          KafkaBid expected = KafkaBid.numbered(id).inEuros();
          boolean isRight =
              Arrays.equals(record.value(), expected.encode(format)) && Arrays.equals(record.key(), expected.key());
          if (id >= events || seen.get(id) || !isRight) {
            throw new IllegalStateException(topic + " has a wrong or repeated record: " + new String(record.value()));
          }
          seen.set(id);
          times[count++] = record.timestamp();
        }
      }
    }
    Arrays.sort(times);
    return times[warmUpEvents] + " " + times[events - 1];
  }

  private static boolean isAtEnd(KafkaConsumer<byte[], byte[]> consumer, List<TopicPartition> partitions) {
    Map<TopicPartition, Long> ends = consumer.endOffsets(partitions);
    return partitions.stream().allMatch(partition -> consumer.position(partition) >= ends.get(partition));
  }

  private static KafkaConsumer<byte[], byte[]> consumer() {
    Map<String, Object> settings =
        Map.of("bootstrap.servers", brokers, "isolation.level", "read_committed", "max.poll.records", 100_000,
            "fetch.max.wait.ms", 50);
    return new KafkaConsumer<>(settings, new ByteArrayDeserializer(), new ByteArrayDeserializer());
  }

  private static List<TopicPartition> partitionsOf(String topic) {
    return IntStream.range(0, PARTITIONS).mapToObj(index -> new TopicPartition(topic, index)).toList();
  }
}
