import java.time.Duration;
import org.apache.flink.api.common.typeinfo.Types;
import org.apache.flink.streaming.api.datastream.DataStream;
import org.apache.flink.streaming.api.functions.windowing.WindowFunction;
import org.apache.flink.streaming.api.windowing.assigners.SlidingEventTimeWindows;
import org.apache.flink.streaming.api.windowing.assigners.TumblingEventTimeWindows;
import org.apache.flink.streaming.api.windowing.windows.TimeWindow;
import org.apache.flink.util.Collector;

/** See bench/workloads/q5.ts. */
public final class Q5 {
  private static final Duration SLIDE = Duration.ofSeconds(2);

  public static final class Heat {
    public long auction, bids, end;
  }

  static DataStream<Long> auctions(DataStream<Events.Event> events) {
    return events.flatMap((event, out) -> {
      if (event instanceof Events.Bid bid) out.collect(bid.auction);
    }, Types.LONG);
  }

  static void define(DataStream<Events.Event> events, Order order) {
    auctions(events)
        .keyBy(auction -> auction, Types.LONG)
        .window(SlidingEventTimeWindows.of(Windows.SIZE, SLIDE))
        .aggregate(new Windows.Counting(), new Labelling())
        .keyBy(heat -> heat.end, Types.LONG)
        .window(TumblingEventTimeWindows.of(SLIDE))
        .aggregate(new Hottest())
        .sinkTo(new Tally<>(order, row -> Tally.fold(Tally.fold(Tally.fold(0, row.auction), row.bids), row.end)));
  }

  static final class Labelling implements WindowFunction<Long, Heat, Long, TimeWindow> {
    @Override
    public void apply(Long auction, TimeWindow window, Iterable<Long> counts, Collector<Heat> out) {
      Heat heat = new Heat();
      heat.auction = auction;
      heat.bids = counts.iterator().next();
      heat.end = window.getEnd();
      out.collect(heat);
    }
  }

  static final class Hottest extends Windows.Choosing<Heat> {
    @Override
    public Heat createAccumulator() {
      return new Heat();
    }

    @Override
    public Heat merge(Heat a, Heat b) {
      if (a.bids != b.bids) return a.bids > b.bids ? a : b;
      return a.auction < b.auction ? a : b;
    }
  }
}
