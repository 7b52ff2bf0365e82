// This program runs the cases of test/windows/cases.ts on Flink. Each step is built by the DataStream API,
// and its operator is driven by Flink's own test harness, so there is no cluster, no port and no race. The
// program's arguments are the JSON file of cases to read, and the file of rows to write.
import java.io.File;
import java.io.Serializable;
import java.time.Duration;
import java.util.*;
import java.util.stream.*;
import org.apache.flink.api.common.functions.*;
import org.apache.flink.api.common.state.*;
import org.apache.flink.api.common.typeinfo.*;
import org.apache.flink.api.java.functions.KeySelector;
import org.apache.flink.runtime.checkpoint.OperatorSubtaskState;
import org.apache.flink.shaded.jackson2.com.fasterxml.jackson.databind.*;
import org.apache.flink.streaming.api.datastream.*;
import org.apache.flink.streaming.api.environment.StreamExecutionEnvironment;
import org.apache.flink.streaming.api.functions.co.ProcessJoinFunction;
import org.apache.flink.streaming.api.functions.windowing.*;
import org.apache.flink.streaming.api.transformations.*;
import org.apache.flink.streaming.api.watermark.Watermark;
import org.apache.flink.streaming.api.windowing.assigners.*;
import org.apache.flink.streaming.api.windowing.evictors.*;
import org.apache.flink.streaming.api.windowing.triggers.*;
import org.apache.flink.streaming.api.windowing.windows.*;
import org.apache.flink.streaming.runtime.operators.windowing.TimestampedValue;
import org.apache.flink.streaming.runtime.streamrecord.StreamRecord;
import org.apache.flink.streaming.util.*;
import org.apache.flink.util.Collector;
import org.apache.flink.util.OutputTag;
import org.apache.flink.util.TaggedUnion;

@SuppressWarnings({"unchecked", "rawtypes"})
public class Oracle {
  public static class Item implements Serializable {
    public String key;
    public int[] ids;
    public long time;
    public long gap;
  }

  static final TypeInformation<Item> ITEM = TypeInformation.of(Item.class);
  static final OutputTag<Item> LATE = new OutputTag<>("late", ITEM);
  static final KeySelector<Item, String> KEY = item -> item.key;
  static final ObjectMapper JSON = new ObjectMapper();

  public static void main(String[] arguments) throws Exception {
    List<List<List<String>>> all = new ArrayList<>();
    for (JsonNode given : JSON.readTree(new File(arguments[0]))) all.add(run(given.get("spec"), given.get("events")));
    JSON.writeValue(new File(arguments[1]), all);
    System.exit(0);
  }

  /** Returns the rows that each event caused. */
  static List<List<String>> run(JsonNode spec, JsonNode events) throws Exception {
    List<List<String>> rows = new ArrayList<>();
    long clock = 5;
    AbstractStreamOperatorTestHarness<String> harness = start(spec, null, clock);
    for (JsonNode event : events) {
      long time = event.path("time").asLong();
      switch (event.get("type").asText()) {
        case "records" -> {
          boolean isLeft = event.get("side").asText().equals("left");
          for (JsonNode item : event.get("items")) send(harness, spec, JSON.treeToValue(item, Item.class), isLeft);
        }
        case "clock" -> harness.setProcessingTime(clock = time);
        case "watermark" -> advance(harness, time);
        case "end" -> advance(harness, Long.MAX_VALUE);
        default -> {
          OperatorSubtaskState saved = harness.snapshot(1, clock);
          harness.close();
          harness = start(spec, saved, clock);
        }
      }
      rows.add(take(harness));
    }
    harness.close();
    return rows;
  }

  static AbstractStreamOperatorTestHarness<String> start(JsonNode spec, OperatorSubtaskState saved, long clock)
      throws Exception {
    AbstractStreamOperatorTestHarness<String> harness;
    Object step = build(spec).getTransformation();
    if (step instanceof TwoInputTransformation two) {
      harness = new KeyedTwoInputStreamOperatorTestHarness<>(two.getOperator(), KEY, KEY, Types.STRING);
    } else {
      OneInputTransformation one = (OneInputTransformation) step;
      harness = new KeyedOneInputStreamOperatorTestHarness<>(
          one.getOperatorFactory(), one.getStateKeySelector(), one.getStateKeyType());
    }
    harness.setup();
    if (saved != null) harness.initializeState(saved);
    harness.open();
    harness.setProcessingTime(clock);
    return harness;
  }

  static void send(AbstractStreamOperatorTestHarness harness, JsonNode spec, Item item, boolean isLeft)
      throws Exception {
    if (harness instanceof OneInputStreamOperatorTestHarness one) {
      Object tagged = isLeft ? TaggedUnion.one(item) : TaggedUnion.two(item);
      one.processElement(spec.has("join") ? tagged : item, item.time);
    } else if (isLeft) ((TwoInputStreamOperatorTestHarness) harness).processElement1(item, item.time);
    else ((TwoInputStreamOperatorTestHarness) harness).processElement2(item, item.time);
  }

  static void advance(AbstractStreamOperatorTestHarness harness, long time) throws Exception {
    if (harness instanceof OneInputStreamOperatorTestHarness one) one.processWatermark(time);
    else ((TwoInputStreamOperatorTestHarness) harness).processBothWatermarks(new Watermark(time));
  }

  static List<String> take(AbstractStreamOperatorTestHarness<String> harness) {
    List<String> rows = new ArrayList<>();
    for (Object each; (each = harness.getOutput().poll()) != null; ) {
      if (each instanceof StreamRecord row) rows.add(row.getValue() + " @" + row.getTimestamp());
    }
    Queue<StreamRecord<Item>> late = harness.getSideOutput(LATE);
    for (StreamRecord<Item> each; late != null && (each = late.poll()) != null; ) {
      rows.add("late " + each.getValue().ids[0] + " @" + each.getTimestamp());
    }
    return rows;
  }

  static DataStream<String> build(JsonNode spec) {
    StreamExecutionEnvironment env = new StreamExecutionEnvironment();
    DataStream<Item> left = env.fromSequence(0, 0).map(number -> new Item(), ITEM);
    DataStream<Item> right = env.fromSequence(0, 0).map(number -> new Item(), ITEM);
    if (spec.has("bounds")) return intervalJoin(spec.get("bounds"), left, right);
    if (spec.has("join")) return windowJoin(spec, left, right);
    return spec.has("isAll") ? overAll(spec, left) : keyed(spec, left);
  }

  static DataStream<String> keyed(JsonNode spec, DataStream<Item> items) {
    KeyedStream<Item, String> keyed = items.keyBy(KEY, Types.STRING);
    long size = spec.path("size").asLong(), slide = spec.path("slide").asLong();
    WindowedStream windows;
    if (!spec.get("kind").asText().equals("count")) windows = keyed.window(assigner(spec));
    else windows = size == slide ? keyed.countWindow(size) : keyed.countWindow(size, slide);
    if (spec.has("lateness")) windows.allowedLateness(ms(spec, "lateness")).sideOutputLateData(LATE);
    if (spec.has("trigger")) windows.trigger(trigger(spec.get("trigger")));
    if (spec.has("evictor")) windows.evictor(evictor(spec.get("evictor")));

    Report report = new Report(spec.path("numbers").asBoolean());
    return switch (spec.get("fold").asText()) {
      case "process" -> windows.process(report, Types.STRING);
      case "reduce" -> windows.reduce((ReduceFunction<Item>) Oracle::gathered, report, Types.STRING);
      default -> windows.aggregate(new Gather(), report, ITEM, ITEM, Types.STRING);
    };
  }

  static DataStream<String> overAll(JsonNode spec, DataStream<Item> items) {
    AllWindowedStream windows = items.windowAll(assigner(spec));
    windows.allowedLateness(ms(spec, "lateness")).sideOutputLateData(LATE);
    return windows.process(new ReportAll(spec.path("numbers").asBoolean()), Types.STRING);
  }

  static DataStream<String> windowJoin(JsonNode spec, DataStream<Item> left, DataStream<Item> right) {
    Trigger trigger = spec.has("trigger") ? trigger(spec.get("trigger")) : null;
    if (spec.get("join").asText().equals("coGroup")) {
      CoGroupFunction<Item, Item, String> sides = (a, b, out) -> out.collect(ids(a) + "+" + ids(b));
      return left.coGroup(right).where(KEY, Types.STRING).equalTo(KEY, Types.STRING).window(assigner(spec))
          .trigger(trigger).allowedLateness(ms(spec, "lateness")).apply(sides, Types.STRING);
    }
    JoinFunction<Item, Item, String> pair = (a, b) -> a.ids[0] + "+" + b.ids[0];
    return left.join(right).where(KEY, Types.STRING).equalTo(KEY, Types.STRING).window(assigner(spec))
        .trigger(trigger).allowedLateness(ms(spec, "lateness")).apply(pair, Types.STRING);
  }

  static DataStream<String> intervalJoin(JsonNode bounds, DataStream<Item> left, DataStream<Item> right) {
    var joined = left.keyBy(KEY, Types.STRING).intervalJoin(right.keyBy(KEY, Types.STRING))
        .between(ms(bounds, "lower"), ms(bounds, "upper"));
    if (bounds.get("excludeLower").asBoolean()) joined.lowerBoundExclusive();
    if (bounds.get("excludeUpper").asBoolean()) joined.upperBoundExclusive();
    return joined.sideOutputLeftLateData(LATE).sideOutputRightLateData(LATE).process(new Pair(), Types.STRING);
  }

  static WindowAssigner assigner(JsonNode spec) {
    Duration size = ms(spec, "size"), slide = ms(spec, "slide"), offset = ms(spec, "offset");
    return switch (spec.get("kind").asText() + " " + spec.path("time").asText("event")) {
      case "tumbling event" -> TumblingEventTimeWindows.of(size, offset);
      case "tumbling processing" -> TumblingProcessingTimeWindows.of(size, offset);
      case "sliding event" -> SlidingEventTimeWindows.of(size, slide, offset);
      case "sliding processing" -> SlidingProcessingTimeWindows.of(size, slide, offset);
      case "session processing" -> ProcessingTimeSessionWindows.withGap(size);
      case "session event" ->
          size.isZero() ? EventTimeSessionWindows.withDynamicGap(Oracle::gapOf) : EventTimeSessionWindows.withGap(size);
      default -> GlobalWindows.create();
    };
  }

  static long gapOf(Object record) {
    if (record instanceof TaggedUnion tagged) return gapOf(tagged.isOne() ? tagged.getOne() : tagged.getTwo());
    return ((Item) record).gap;
  }

  static Trigger trigger(JsonNode spec) {
    Trigger trigger = switch (spec.get("kind").asText()) {
      case "count" -> CountTrigger.of(spec.get("amount").asLong());
      case "early" -> ContinuousEventTimeTrigger.of(ms(spec, "amount"));
      default -> new QuietTrigger(spec.get("amount").asLong());
    };
    return spec.get("purges").asBoolean() ? PurgingTrigger.of(trigger) : trigger;
  }

  static Evictor evictor(JsonNode spec) {
    boolean isAfter = spec.get("when").asText().equals("after");
    return switch (spec.get("kind").asText()) {
      case "count" -> CountEvictor.of(spec.get("amount").asLong(), isAfter);
      case "time" -> TimeEvictor.of(ms(spec, "amount"), isAfter);
      default -> new OddEvictor(isAfter);
    };
  }

  static Duration ms(JsonNode node, String field) {
    return Duration.ofMillis(node.path(field).asLong());
  }

  static String ids(Iterable<Item> items) {
    return StreamSupport.stream(items.spliterator(), false).filter(Objects::nonNull)
        .flatMapToInt(item -> IntStream.of(item.ids))
        .sorted().mapToObj(String::valueOf).collect(Collectors.joining(","));
  }

  static Item gathered(Item a, Item b) {
    Item both = new Item();
    both.ids = IntStream.concat(IntStream.of(a.ids), IntStream.of(b.ids)).toArray();
    return both;
  }

  static void report(String key, Window window, Iterable<Item> items, KeyedStateStore store, Collector<String> out)
      throws Exception {
    // Flink calls the function also when an evictor has left nothing: after a reduce, with null.
    if (ids(items).isEmpty()) return;
    int number = 0;
    if (store != null) {
      ValueState<Integer> firings = store.getState(FIRINGS);
      firings.update(number = firings.value() == null ? 1 : firings.value() + 1);
    }
    String bounds = window instanceof TimeWindow time ? time.getStart() + "," + time.getEnd() : "-Infinity,Infinity";
    out.collect(key + " [" + bounds + ") " + ids(items) + " #" + number);
  }

  static final ValueStateDescriptor<Integer> FIRINGS = new ValueStateDescriptor<>("firings", Types.INT);

  static class Report extends ProcessWindowFunction<Item, String, String, Window> {
    final boolean numbers;

    Report(boolean numbers) { this.numbers = numbers; }

    public void process(String key, Context context, Iterable<Item> items, Collector<String> out) throws Exception {
      report(key, context.window(), items, numbers ? context.windowState() : null, out);
    }

    public void clear(Context context) {
      if (numbers) context.windowState().getState(FIRINGS).clear();
    }
  }

  static class ReportAll extends ProcessAllWindowFunction<Item, String, Window> {
    final boolean numbers;

    ReportAll(boolean numbers) { this.numbers = numbers; }

    public void process(Context context, Iterable<Item> items, Collector<String> out) throws Exception {
      report("undefined", context.window(), items, numbers ? context.windowState() : null, out);
    }

    public void clear(Context context) {
      if (numbers) context.windowState().getState(FIRINGS).clear();
    }
  }

  static class Gather implements AggregateFunction<Item, Item, Item> {
    public Item createAccumulator() {
      Item none = new Item();
      none.ids = new int[0];
      return none;
    }

    public Item add(Item item, Item all) { return gathered(all, item); }

    public Item merge(Item a, Item b) { return gathered(a, b); }

    public Item getResult(Item all) { return all; }
  }

  static class Pair extends ProcessJoinFunction<Item, Item, String> {
    public void processElement(Item a, Item b, Context context, Collector<String> out) {
      String times = context.getLeftTimestamp() + "+" + context.getRightTimestamp();
      out.collect(a.key + " " + a.ids[0] + "+" + b.ids[0] + " " + times);
    }
  }

  /**
   * This trigger mirrors quietTrigger in test/windows/run.ts. It ignores old timers, since deleting one could
   * delete the timer for the window's end.
   */
  static class QuietTrigger extends Trigger<Item, Window> {
    final ReducingStateDescriptor<Long> due = new ReducingStateDescriptor<>("due", Math::max, Types.LONG);
    final long quietMs;

    QuietTrigger(long quietMs) { this.quietMs = quietMs; }

    public TriggerResult onElement(Item item, long time, Window window, TriggerContext context) throws Exception {
      if (window.maxTimestamp() <= context.getCurrentWatermark()) return TriggerResult.FIRE;
      context.registerEventTimeTimer(window.maxTimestamp());
      context.getPartitionedState(due).add(time + quietMs);
      context.registerEventTimeTimer(context.getPartitionedState(due).get());
      return time % 7 == 0 ? TriggerResult.PURGE : TriggerResult.CONTINUE;
    }

    public TriggerResult onEventTime(long time, Window window, TriggerContext context) throws Exception {
      if (time >= window.maxTimestamp()) return time == window.maxTimestamp() ? TriggerResult.FIRE : TriggerResult.CONTINUE;
      if (!Long.valueOf(time).equals(context.getPartitionedState(due).get())) return TriggerResult.CONTINUE;
      context.getPartitionedState(due).clear();
      return TriggerResult.FIRE;
    }

    public TriggerResult onProcessingTime(long time, Window window, TriggerContext context) {
      return TriggerResult.CONTINUE;
    }

    public boolean canMerge() { return true; }

    public void onMerge(Window window, OnMergeContext context) { context.mergePartitionedState(due); }

    public void clear(Window window, TriggerContext context) { context.getPartitionedState(due).clear(); }
  }

  record OddEvictor(boolean isAfter) implements Evictor<Item, Window> {
    public void evictBefore(Iterable<TimestampedValue<Item>> items, int size, Window window, EvictorContext context) {
      if (!isAfter) evict(items);
    }

    public void evictAfter(Iterable<TimestampedValue<Item>> items, int size, Window window, EvictorContext context) {
      if (isAfter) evict(items);
    }

    static void evict(Iterable<TimestampedValue<Item>> items) {
      for (var each = items.iterator(); each.hasNext(); ) if (each.next().getTimestamp() % 2 != 0) each.remove();
    }
  }
}
