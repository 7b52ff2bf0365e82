import java.util.HashMap;
import java.util.Locale;
import java.util.Map;
import org.apache.flink.api.common.eventtime.WatermarkStrategy;
import org.apache.flink.api.common.functions.OpenContext;
import org.apache.flink.api.common.functions.RichMapFunction;
import org.apache.flink.api.common.serialization.SimpleStringEncoder;
import org.apache.flink.api.common.state.ValueState;
import org.apache.flink.api.common.state.ValueStateDescriptor;
import org.apache.flink.api.common.typeinfo.Types;
import org.apache.flink.api.connector.source.util.ratelimit.RateLimiterStrategy;
import org.apache.flink.connector.datagen.source.DataGeneratorSource;
import org.apache.flink.connector.file.sink.FileSink;
import org.apache.flink.core.fs.Path;
import org.apache.flink.streaming.api.environment.StreamExecutionEnvironment;
import org.apache.flink.streaming.api.functions.sink.filesystem.bucketassigners.BasePathBucketAssigner;
import org.apache.flink.streaming.api.functions.sink.filesystem.rollingpolicies.OnCheckpointRollingPolicy;

/**
 * This job is jobs/stamped.ts for Flink. It writes 100 numbers a second, each with its key's running count.
 *
 * <pre>
 * --output PATH        where the files go
 * --keys N             how many keys the numbers are dealt to (1)
 * --last N             the last number (none)
 * --version TEXT       put into each record
 * --fail-attempts N    the first N attempts of a task throw as they open (0)
 * </pre>
 */
public class Stamped {
  public static void main(String[] args) throws Exception {
    Map<String, String> flags = new HashMap<>();
    for (int i = 0; i < args.length; i += 2) flags.put(args[i], args[i + 1]);
    long keys = Long.parseLong(flags.getOrDefault("--keys", "1"));
    long last = flags.containsKey("--last") ? Long.parseLong(flags.get("--last")) : Long.MAX_VALUE;
    int failAttempts = Integer.parseInt(flags.getOrDefault("--fail-attempts", "0"));

    DataGeneratorSource<Long> numbers =
        new DataGeneratorSource<>(index -> index + 1, last, RateLimiterStrategy.perSecond(100), Types.LONG);
    FileSink<String> files =
        FileSink.forRowFormat(new Path(flags.get("--output")), new SimpleStringEncoder<String>())
            .withBucketAssigner(new BasePathBucketAssigner<>())
            .withRollingPolicy(OnCheckpointRollingPolicy.build())
            .build();

    StreamExecutionEnvironment env = StreamExecutionEnvironment.getExecutionEnvironment();
    env.fromSource(numbers, WatermarkStrategy.noWatermarks(), "numbers")
        .uid("numbers")
        .setParallelism(1)
        .keyBy(number -> number % keys, Types.LONG)
        .map(new Count(flags.getOrDefault("--version", ""), failAttempts))
        .uid("count")
        .sinkTo(files)
        .uid("files");
    env.execute("stamped");
  }

  private static class Count extends RichMapFunction<Long, String> {
    private static final String LINE =
        "{\"number\":%d,\"count\":%d,\"time\":%d,\"run\":%d,\"pod\":\"%s\",\"version\":\"%s\"}";

    private final String version;
    private final int failAttempts;
    private transient ValueState<Long> total;
    private transient long run;

    Count(String version, int failAttempts) {
      this.version = version;
      this.failAttempts = failAttempts;
    }

    @Override
    public void open(OpenContext context) {
      if (getRuntimeContext().getTaskInfo().getAttemptNumber() < failAttempts) {
        throw new IllegalStateException("a bug of ours");
      }
      total = getRuntimeContext().getState(new ValueStateDescriptor<>("total", Types.LONG));
      run = System.currentTimeMillis();
    }

    @Override
    public String map(Long number) throws Exception {
      long count = total.value() == null ? 1 : total.value() + 1;
      total.update(count);
      long time = System.currentTimeMillis();
      return String.format(Locale.ROOT, LINE, number, count, time, run, System.getenv("HOSTNAME"), version);
    }
  }
}
