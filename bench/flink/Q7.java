import org.apache.flink.api.common.typeinfo.Types;
import org.apache.flink.streaming.api.datastream.DataStream;
import org.apache.flink.streaming.api.windowing.assigners.TumblingEventTimeWindows;

/** See bench/workloads/q7.ts. */
public final class Q7 {
  public static final class BidRow {
    public long auction, bidder, price, time;
    public String extra = "";
  }

  static DataStream<BidRow> bids(DataStream<Events.Event> events) {
    return events.flatMap((event, out) -> {
      if (!(event instanceof Events.Bid bid)) return;
      BidRow row = new BidRow();
      row.auction = bid.auction;
      row.bidder = bid.bidder;
      row.price = bid.price;
      row.time = bid.time;
      row.extra = bid.extra;
      out.collect(row);
    }, Types.POJO(BidRow.class));
  }

  static void define(DataStream<Events.Event> events, Order order) {
    bids(events)
        .keyBy(bid -> bid.auction, Types.LONG)
        .window(TumblingEventTimeWindows.of(Windows.SIZE))
        .aggregate(new Highest())
        .windowAll(TumblingEventTimeWindows.of(Windows.SIZE))
        .aggregate(new Highest())
        .sinkTo(new Tally<>(order, row -> Stateless.hashBid(row.auction, row.bidder, row.price, row.time, row.extra)));
  }

  static final class Highest extends Windows.Choosing<BidRow> {
    @Override
    public BidRow createAccumulator() {
      return new BidRow();
    }

    @Override
    public BidRow merge(BidRow a, BidRow b) {
      if (a.price != b.price) return a.price > b.price ? a : b;
      if (a.time != b.time) return a.time < b.time ? a : b;
      return a.bidder < b.bidder ? a : b;
    }
  }
}
