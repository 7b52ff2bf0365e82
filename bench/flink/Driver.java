import java.io.BufferedReader;
import java.io.InputStreamReader;
import java.time.Duration;
import org.apache.flink.api.common.JobID;
import org.apache.flink.api.common.JobStatus;
import org.apache.flink.api.common.eventtime.WatermarkStrategy;
import org.apache.flink.api.common.typeinfo.Types;
import org.apache.flink.configuration.Configuration;
import org.apache.flink.core.execution.JobClient;
import org.apache.flink.shaded.jackson2.com.fasterxml.jackson.databind.ObjectMapper;
import org.apache.flink.streaming.api.datastream.DataStream;
import org.apache.flink.streaming.api.environment.StreamExecutionEnvironment;

/** Submits a job for each line of its input, and prints the job's id when it has finished. */
public final class Driver {
  private static final Duration WATERMARK_LAG = Duration.ofSeconds(4);
  private static final int LOOK_EVERY_MS = 250;

  public static void main(String[] args) throws Exception {
    BufferedReader input = new BufferedReader(new InputStreamReader(System.in));
    try {
      for (String line; (line = input.readLine()) != null; ) {
        System.out.println("done " + run(new ObjectMapper().readValue(line, Order.class)));
      }
    } catch (Exception error) {
      error.printStackTrace();
      System.exit(1);
    }
  }

  private static JobID run(Order order) throws Exception {
    StreamExecutionEnvironment env = new StreamExecutionEnvironment(Configuration.fromMap(order.settings));
    if (order.sql) Sql.define(env, events(env, order), order);
    else define(env, order);

    JobClient job = env.executeAsync(order.workload);
    // Waiting for the result at once would back off to one look in two seconds.
    JobStatus status;
    do {
      Thread.sleep(LOOK_EVERY_MS);
      status = job.getJobStatus().get();
    } while (!status.isGloballyTerminalState());
    return job.getJobExecutionResult().get().getJobID();
  }

  private static void define(StreamExecutionEnvironment env, Order order) {
    switch (order.workload) {
      case "kafka-json" -> KafkaPipelines.json(env, order);
      case "kafka-avro" -> KafkaPipelines.avro(env, order);
      case "json-filter" -> FilePipelines.filter(env, order);
      case "json-totals" -> FilePipelines.totals(env, order);
      case "json-rewrite" -> FilePipelines.rewrite(env, order);
      case "json-nested" -> FilePipelines.nested(env, order);
      case "csv-totals" -> FilePipelines.csvTotals(env, order);
      case "q0" -> Stateless.q0(events(env, order), order);
      case "q1" -> Stateless.q1(events(env, order), order);
      case "q2" -> Stateless.q2(events(env, order), order);
      case "q3" -> Q3.define(events(env, order), order);
      case "q4" -> Q4.define(events(env, order), order);
      case "q5" -> Q5.define(events(env, order), order);
      case "q7" -> Q7.define(events(env, order), order);
      case "q8" -> Q8.define(events(env, order), order);
      case "q11" -> Q11.define(events(env, order), order);
      case "counter" -> Counters.counter(env, order);
      case "uncached" -> Counters.uncached(env, order);
      case "words" -> Counters.words(env, order);
      default -> throw new IllegalArgumentException("There is no workload " + order.workload + ".");
    }
  }

  private static DataStream<Events.Event> events(StreamExecutionEnvironment env, Order order) {
    WatermarkStrategy<Events.Event> watermarks =
        WatermarkStrategy.<Events.Event>forBoundedOutOfOrderness(WATERMARK_LAG)
            .withTimestampAssigner((event, earlier) -> event.time);
    return env.fromSource(new Sequence<>(order, Events::at), watermarks, "events", Types.POJO(Events.Event.class));
  }
}
