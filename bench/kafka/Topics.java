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
import org.apache.kafka.common.serialization.StringDeserializer;
import org.apache.kafka.common.serialization.StringSerializer;

/** Makes the input and checks the output, with Kafka's own clients. It answers each line of its input with one. */
public final class Topics {
  private static final int PARTITIONS = 4;
  /** A commit's markers reach the partitions a little after the job has ended. */
  private static final long PATIENCE_MS = 20_000;

  private static String brokers;

  public static void main(String[] args) throws Exception {
    brokers = args[0];
    BufferedReader input = new BufferedReader(new InputStreamReader(System.in));
    try {
      for (String line; (line = input.readLine()) != null; ) System.out.println(perform(line.split(" ")));
    } catch (Exception error) {
      error.printStackTrace();
      System.exit(1);
    }
  }

  private static Object perform(String[] words) throws Exception {
    return switch (words[0]) {
      case "create" -> create(words[1]);
      case "fill" -> fill(words[1], Integer.parseInt(words[2]));
      case "check" -> check(words[1], Integer.parseInt(words[2]), Integer.parseInt(words[3]));
      default -> throw new IllegalArgumentException("There is no command " + words[0] + ".");
    };
  }

  /** The broker stamps each record, which times both sides by one clock. */
  private static String create(String topic) throws Exception {
    try (Admin admin = Admin.create(Map.of("bootstrap.servers", brokers))) {
      NewTopic created = new NewTopic(topic, PARTITIONS, (short) 1);
      admin.createTopics(List.of(created.configs(Map.of("message.timestamp.type", "LogAppendTime")))).all().get();
    }
    // Waits for the leaders.
    try (KafkaConsumer<String, String> consumer = consumer()) {
      consumer.endOffsets(partitionsOf(topic));
    }
    return "created";
  }

  private static String fill(String topic, int events) throws Exception {
    Map<String, Object> settings = Map.of("bootstrap.servers", brokers, "batch.size", 256 * 1_024, "linger.ms", 50);
    AtomicReference<Exception> failure = new AtomicReference<>();
    try (var producer = new KafkaProducer<>(settings, new StringSerializer(), new StringSerializer())) {
      for (int id = 0; id < events; id++) {
        var record = new ProducerRecord<String, String>(topic, id % PARTITIONS, null, Bid.numbered(id).json());
        producer.send(record, (sent, error) -> failure.compareAndSet(null, error));
      }
    }
    if (failure.get() != null) throw failure.get();
    return "filled";
  }

  /** Throws unless each bid is there once, as it should be. Gives the milliseconds after the warm-up. */
  private static long check(String topic, int events, int warmUpEvents) {
    BitSet seen = new BitSet(events);
    long[] times = new long[events];
    int count = 0;
    try (KafkaConsumer<String, String> consumer = consumer()) {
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
          String json = record.value();
          int id = Integer.parseInt(json, json.indexOf(':') + 1, json.indexOf(','), 10);
          Bid expected = Bid.numbered(id).inEuros();
          if (id >= events || seen.get(id) || !json.equals(expected.json()) || !expected.key().equals(record.key())) {
            throw new IllegalStateException(topic + " has a wrong or repeated record: " + record);
          }
          seen.set(id);
          times[count++] = record.timestamp();
        }
      }
    }
    Arrays.sort(times);
    return times[events - 1] - times[warmUpEvents];
  }

  private static boolean isAtEnd(KafkaConsumer<String, String> consumer, List<TopicPartition> partitions) {
    Map<TopicPartition, Long> ends = consumer.endOffsets(partitions);
    return partitions.stream().allMatch(partition -> consumer.position(partition) >= ends.get(partition));
  }

  private static KafkaConsumer<String, String> consumer() {
    Map<String, Object> settings =
        Map.of("bootstrap.servers", brokers, "isolation.level", "read_committed", "max.poll.records", 100_000,
            "fetch.max.wait.ms", 50);
    return new KafkaConsumer<>(settings, new StringDeserializer(), new StringDeserializer());
  }

  private static List<TopicPartition> partitionsOf(String topic) {
    return IntStream.range(0, PARTITIONS).mapToObj(index -> new TopicPartition(topic, index)).toList();
  }
}
