import java.util.StringTokenizer;
import org.apache.flink.api.common.eventtime.WatermarkStrategy;
import org.apache.flink.api.common.functions.OpenContext;
import org.apache.flink.api.common.functions.RichFlatMapFunction;
import org.apache.flink.api.common.functions.RichMapFunction;
import org.apache.flink.api.common.state.ValueState;
import org.apache.flink.api.common.state.ValueStateDescriptor;
import org.apache.flink.api.common.typeinfo.Types;
import org.apache.flink.connector.file.src.FileSource;
import org.apache.flink.connector.file.src.reader.TextLineInputFormat;
import org.apache.flink.core.fs.Path;
import org.apache.flink.streaming.api.environment.StreamExecutionEnvironment;
import org.apache.flink.util.Collector;

/** See bench/workloads/counters.ts. */
public final class Counters {
  private static final int KEYS = 1_000_000;

  public static final class Count {
    public int key;
    public long sum;
  }

  public static final class WordCount {
    public String word;
    public long sum;
  }

  public static final class Profile {
    public long sum;
    public String text;
  }

  static void counter(StreamExecutionEnvironment env, Order order) {
    countKeys(env, order, new Counting());
  }

  static void uncached(StreamExecutionEnvironment env, Order order) {
    countKeys(env, order, new Profiling());
  }

  private static void countKeys(
      StreamExecutionEnvironment env, Order order, RichMapFunction<Integer, Count> counting) {
    Sequence<Integer> keys = new Sequence<>(order, n -> Events.random(n, 0) % KEYS);
    env.fromSource(keys, WatermarkStrategy.noWatermarks(), "keys", Types.INT)
        .keyBy(key -> key, Types.INT)
        .map(counting)
        .sinkTo(new Tally<>(order, row -> Tally.fold(Tally.fold(0, row.key), row.sum)));
  }

  static void words(StreamExecutionEnvironment env, Order order) {
    FileSource<String> books =
        FileSource.forRecordStreamFormat(new TextLineInputFormat(), new Path(order.input)).build();
    env.fromSource(books, WatermarkStrategy.noWatermarks(), "books")
        .flatMap(new Splitting(order))
        .keyBy(word -> word, Types.STRING)
        .map(new CountingWords())
        .sinkTo(new Tally<>(order, row -> Tally.fold(Tally.fold(0, row.word), row.sum)));
  }

  private static long increment(ValueState<Long> count) throws Exception {
    Long before = count.value();
    long sum = before == null ? 1 : before + 1;
    count.update(sum);
    return sum;
  }

  static final class Counting extends RichMapFunction<Integer, Count> {
    private transient ValueState<Long> count;

    @Override
    public void open(OpenContext context) {
      count = getRuntimeContext().getState(new ValueStateDescriptor<>("count", Types.LONG));
    }

    @Override
    public Count map(Integer key) throws Exception {
      Count row = new Count();
      row.key = key;
      row.sum = increment(count);
      return row;
    }
  }

  static final class Profiling extends RichMapFunction<Integer, Count> {
    private transient ValueState<Profile> state;

    @Override
    public void open(OpenContext context) {
      state = getRuntimeContext().getState(new ValueStateDescriptor<>("profile", Profile.class));
    }

    @Override
    public Count map(Integer key) throws Exception {
      Profile profile = state.value();
      if (profile == null) {
        profile = new Profile();
        profile.text = Pools.draw(Pools.PERSON_EXTRAS, key);
      }
      profile.sum++;
      state.update(profile);

      Count row = new Count();
      row.key = key;
      row.sum = profile.sum;
      return row;
    }
  }

  static final class Splitting extends RichFlatMapFunction<String, String> {
    private final Order order;
    private long warmUpWords;

    Splitting(Order order) {
      this.order = order;
    }

    @Override
    public void open(OpenContext context) {
      warmUpWords = order.warmUpEvents / getRuntimeContext().getTaskInfo().getNumberOfParallelSubtasks();
    }

    @Override
    public void flatMap(String line, Collector<String> out) {
      for (StringTokenizer words = new StringTokenizer(line, " "); words.hasMoreTokens(); ) {
        out.collect(words.nextToken());
        if (--warmUpWords == 0) order.noteWarm();
      }
    }
  }

  static final class CountingWords extends RichMapFunction<String, WordCount> {
    private transient ValueState<Long> count;

    @Override
    public void open(OpenContext context) {
      count = getRuntimeContext().getState(new ValueStateDescriptor<>("count", Types.LONG));
    }

    @Override
    public WordCount map(String word) throws Exception {
      WordCount row = new WordCount();
      row.word = word;
      row.sum = increment(count);
      return row;
    }
  }
}
