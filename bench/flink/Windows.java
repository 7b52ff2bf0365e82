import java.time.Duration;
import org.apache.flink.api.common.functions.AggregateFunction;
import org.apache.flink.streaming.api.functions.windowing.WindowFunction;
import org.apache.flink.streaming.api.windowing.windows.TimeWindow;
import org.apache.flink.util.Collector;

/** What the windowed queries share. */
public final class Windows {
  static final Duration SIZE = Duration.ofSeconds(10);

  public static final class Result {
    public long key, value, start, end;
  }

  static final class Labelling implements WindowFunction<Long, Result, Long, TimeWindow> {
    @Override
    public void apply(Long key, TimeWindow window, Iterable<Long> values, Collector<Result> out) {
      Result result = new Result();
      result.key = key;
      result.value = values.iterator().next();
      result.start = window.getStart();
      result.end = window.getEnd();
      out.collect(result);
    }
  }

  static final class Counting implements AggregateFunction<Long, Long, Long> {
    @Override
    public Long createAccumulator() {
      return 0L;
    }

    @Override
    public Long add(Long record, Long count) {
      return count + 1;
    }

    @Override
    public Long merge(Long a, Long b) {
      return a + b;
    }

    @Override
    public Long getResult(Long count) {
      return count;
    }
  }

  /** Keeps the record that `merge` prefers. */
  abstract static class Choosing<T> implements AggregateFunction<T, T, T> {
    @Override
    public T add(T record, T best) {
      return merge(best, record);
    }

    @Override
    public T getResult(T best) {
      return best;
    }
  }
}
