import org.apache.flink.api.common.functions.CoGroupFunction;
import org.apache.flink.api.common.typeinfo.Types;
import org.apache.flink.streaming.api.datastream.DataStream;
import org.apache.flink.streaming.api.windowing.assigners.TumblingEventTimeWindows;
import org.apache.flink.util.Collector;

/** See bench/workloads/q8.ts. */
public final class Q8 {
  /** A CoGroupFunction is not told its window, so the record brings the window's start. */
  public static final class Newcomer {
    public long id, start;
    public String name;
  }

  static DataStream<Newcomer> persons(DataStream<Events.Event> events) {
    long sizeMs = Windows.SIZE.toMillis();
    return events.flatMap((event, out) -> {
      if (!(event instanceof Events.Person person)) return;
      Newcomer row = new Newcomer();
      row.id = person.id;
      row.name = person.name;
      row.start = person.time - person.time % sizeMs;
      out.collect(row);
    }, Types.POJO(Newcomer.class));
  }

  static DataStream<Long> sellers(DataStream<Events.Event> events) {
    return events.flatMap((event, out) -> {
      if (event instanceof Events.Auction auction) out.collect(auction.seller);
    }, Types.LONG);
  }

  static void define(DataStream<Events.Event> events, Order order) {
    persons(events)
        .coGroup(sellers(events))
        .where(person -> person.id, Types.LONG)
        .equalTo(seller -> seller, Types.LONG)
        .window(TumblingEventTimeWindows.of(Windows.SIZE))
        .apply(new Matching())
        .sinkTo(new Tally<>(order, row -> Tally.fold(Tally.fold(Tally.fold(0, row.id), row.name), row.start)));
  }

  static final class Matching implements CoGroupFunction<Newcomer, Long, Newcomer> {
    @Override
    public void coGroup(Iterable<Newcomer> joined, Iterable<Long> sold, Collector<Newcomer> out) {
      if (sold.iterator().hasNext()) joined.forEach(out::collect);
    }
  }
}
