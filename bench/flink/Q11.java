import java.time.Duration;
import org.apache.flink.api.common.typeinfo.Types;
import org.apache.flink.streaming.api.datastream.DataStream;
import org.apache.flink.streaming.api.windowing.assigners.EventTimeSessionWindows;

/** See bench/workloads/q11.ts. */
final class Q11 {
  private static final Duration GAP = Duration.ofSeconds(10);

  static DataStream<Long> bidders(DataStream<Events.Event> events) {
    return events.flatMap((event, out) -> {
      if (event instanceof Events.Bid bid) out.collect(bid.bidder);
    }, Types.LONG);
  }

  static void define(DataStream<Events.Event> events, Order order) {
    bidders(events)
        .keyBy(bidder -> bidder, Types.LONG)
        .window(EventTimeSessionWindows.withGap(GAP))
        .aggregate(new Windows.Counting(), new Windows.Labelling())
        .sinkTo(new Tally<>(order, row ->
            Tally.fold(Tally.fold(Tally.fold(Tally.fold(0, row.key), row.value), row.start), row.end)));
  }
}
