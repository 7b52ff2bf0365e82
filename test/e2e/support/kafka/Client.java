import static java.nio.charset.StandardCharsets.UTF_8;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import java.io.BufferedReader;
import java.io.InputStreamReader;
import java.io.PrintStream;
import java.time.Duration;
import java.util.*;
import java.util.concurrent.ConcurrentHashMap;
import org.apache.kafka.clients.admin.*;
import org.apache.kafka.clients.consumer.KafkaConsumer;
import org.apache.kafka.clients.producer.*;
import org.apache.kafka.common.*;
import org.apache.kafka.common.config.ConfigResource;
import org.apache.kafka.common.quota.*;
import org.apache.kafka.common.serialization.*;

/**
 * This program runs Kafka's own clients for many tests in one JVM. Each request and response is a line of
 * JSON.
 */
public class Client {
  static final ObjectMapper JSON = new ObjectMapper();
  static final PrintStream OUT = new PrintStream(System.out, true, UTF_8);
  static final Map<String, Producer<String, String>> openTransactions = new ConcurrentHashMap<>();
  static String brokers;
  static Admin admin;

  public static void main(String[] args) throws Exception {
    brokers = args[0];
    admin = Admin.create(Map.of("bootstrap.servers", brokers));
    var input = new BufferedReader(new InputStreamReader(System.in, UTF_8));
    for (String line; (line = input.readLine()) != null; ) {
      var request = JSON.readTree(line);
      new Thread(() -> answer(request)).start();
    }
    Runtime.getRuntime().halt(0);
  }

  static void answer(JsonNode request) {
    var answer = JSON.createObjectNode().put("id", request.get("id").asInt());
    try {
      answer.set("result", JSON.valueToTree(perform(request)));
    } catch (Throwable error) {
      answer.put("error", error.toString());
    }
    OUT.println(answer);
  }

  static Object perform(JsonNode request) throws Exception {
    var topic = request.path("topic").asText();
    var partition = new TopicPartition(topic, request.path("partition").asInt());
    int count = request.path("partitions").asInt(1);
    return switch (request.get("action").asText()) {
      case "createTopic" -> {
        var created = new NewTopic(topic, count, (short) request.path("replicas").asInt(1));
        yield admin.createTopics(List.of(created.configs(texts(request.path("settings"))))).all().get();
      }
      case "deleteTopic" -> admin.deleteTopics(List.of(topic)).all().get();
      case "growTopic" -> admin.createPartitions(Map.of(topic, NewPartitions.increaseTo(count))).all().get();
      case "deleteRecords" ->
          admin.deleteRecords(Map.of(partition, RecordsToDelete.beforeOffset(request.get("before").asLong()))).all().get();
      case "leaders" -> describe(topic).stream().map(info -> info.leader() == null ? -1 : info.leader().id()).toList();
      case "moveTo" -> {
        var brokerIds = new ArrayList<Integer>();
        request.get("brokers").forEach(id -> brokerIds.add(id.asInt()));
        yield admin.alterPartitionReassignments(Map.of(partition, Optional.of(new NewPartitionReassignment(brokerIds)))).all().get();
      }
      case "electPreferred" -> admin.electLeaders(ElectionType.PREFERRED, Set.of(partition)).partitions().get().size();
      case "setOnBroker" -> {
        var changes = new ArrayList<AlterConfigOp>();
        texts(request.get("settings")).forEach((name, value) -> changes.add(new AlterConfigOp(new ConfigEntry(name, value), AlterConfigOp.OpType.SET)));
        var broker = new ConfigResource(ConfigResource.Type.BROKER, request.get("broker").asText());
        yield admin.incrementalAlterConfigs(Map.of(broker, changes)).all().get();
      }
      case "setQuota" -> {
        var client = new ClientQuotaEntity(Map.of(ClientQuotaEntity.CLIENT_ID, request.get("clientId").asText()));
        var rate = new ClientQuotaAlteration.Op(request.get("quota").asText(), request.get("bytesPerSecond").asDouble());
        yield admin.alterClientQuotas(List.of(new ClientQuotaAlteration(client, List.of(rate)))).all().get();
      }
      case "groupOffsets" -> {
        var offsets = new TreeMap<String, Long>();
        admin.listConsumerGroupOffsets(request.get("group").asText()).partitionsToOffsetAndMetadata().get()
            .forEach((place, offset) -> offsets.put(place.toString(), offset.offset()));
        yield offsets;
      }
      case "transactions" -> {
        var states = new TreeMap<String, String>();
        for (var listed : admin.listTransactions().all().get()) states.put(listed.transactionalId(), listed.state().toString());
        yield states;
      }
      case "fence" -> admin.fenceProducers(List.of(request.get("transaction").asText())).all().get();
      case "produce" -> produce(topic, request);
      case "commit" -> {
        try (var producer = openTransactions.remove(topic)) {
          producer.commitTransaction();
        }
        yield null;
      }
      case "consume" -> consume(topic, request.path("isolation").asText("read_committed"));
      default -> throw new IllegalArgumentException("No such action: " + request.get("action"));
    };
  }

  static List<TopicPartitionInfo> describe(String topic) throws Exception {
    return admin.describeTopics(List.of(topic)).allTopicNames().get().get(topic).partitions();
  }

  static Map<String, String> texts(JsonNode object) {
    var texts = new HashMap<String, String>();
    object.properties().forEach(field -> texts.put(field.getKey(), field.getValue().asText()));
    return texts;
  }

  /** Returns the partition of each message. A "transaction" is "commit", "abort" or "open". */
  static List<Integer> produce(String topic, JsonNode request) throws Exception {
    var settings = new HashMap<String, Object>(texts(request.path("settings")));
    settings.put("bootstrap.servers", brokers);
    settings.put("max.in.flight.requests.per.connection", 1);
    var ending = request.path("transaction").asText();
    if (!ending.isEmpty()) settings.put("transactional.id", "java-" + UUID.randomUUID());
    var producer = new KafkaProducer<>(settings, new StringSerializer(), new StringSerializer());
    if (!ending.isEmpty()) {
      producer.initTransactions();
      producer.beginTransaction();
    }

    var sent = new ArrayList<java.util.concurrent.Future<RecordMetadata>>();
    for (var message : request.get("messages")) {
      Integer partition = message.has("partition") ? message.get("partition").asInt() : null;
      Long time = message.has("timestamp") ? message.get("timestamp").asLong() : null;
      var record = new ProducerRecord<>(topic, partition, time, message.path("key").textValue(), message.path("value").textValue());
      texts(message.path("headers")).forEach((name, value) -> record.headers().add(name, value.getBytes(UTF_8)));
      sent.add(producer.send(record));
    }
    producer.flush();
    var partitions = new ArrayList<Integer>();
    for (var result : sent) partitions.add(result.get().partition());

    if (ending.equals("commit")) producer.commitTransaction();
    if (ending.equals("abort")) producer.abortTransaction();
    if (ending.equals("open")) openTransactions.put(topic, producer);
    else producer.close();
    return partitions;
  }

  /** Returns every message that a consumer can see, in the order of each partition. */
  static List<Object> consume(String topic, String isolation) {
    Map<String, Object> settings = Map.of("bootstrap.servers", brokers, "isolation.level", isolation, "fetch.max.wait.ms", 10,
        "max.poll.records", 100_000, "enable.metrics.push", false);
    try (var consumer = new KafkaConsumer<>(settings, new StringDeserializer(), new StringDeserializer())) {
      var partitions = consumer.partitionsFor(topic).stream().map(info -> new TopicPartition(topic, info.partition())).toList();
      consumer.assign(partitions);
      consumer.seekToBeginning(partitions);
      var ends = consumer.endOffsets(partitions);
      var messages = new ArrayList<Object>();
      while (partitions.stream().anyMatch(partition -> consumer.position(partition) < ends.get(partition))) {
        for (var record : consumer.poll(Duration.ofMillis(20))) {
          var message = JSON.createObjectNode().put("partition", record.partition()).put("key", record.key())
              .put("value", record.value()).put("timestamp", record.timestamp());
          var headers = message.putObject("headers");
          for (var header : record.headers()) headers.put(header.key(), header.value() == null ? null : new String(header.value(), UTF_8));
          messages.add(message);
        }
      }
      return messages;
    }
  }
}
