import org.apache.flink.api.common.typeinfo.Types;
import org.apache.flink.streaming.api.datastream.DataStream;

/** See bench/workloads/stateless.ts. Here and in the other queries, one flatMap is Flink's cheapest filter and map. */
public final class Stateless {
  private static final double EUROS_PER_DOLLAR = 0.908;
  private static final int WATCHED_EVERY = 123;

  public static final class EuroBid {
    public long auction, bidder, time;
    public double price;
    public String extra;
  }

  public static final class Price {
    public long auction, price;
  }

  static int hashBid(long auction, long bidder, long price, long time, String extra) {
    return Tally.fold(Tally.fold(Tally.fold(Tally.fold(Tally.fold(0, auction), bidder), price), time), extra);
  }

  static void q0(DataStream<Events.Event> events, Order order) {
    events
        .flatMap((event, out) -> {
          if (event instanceof Events.Bid bid) out.collect(bid);
        }, Types.POJO(Events.Bid.class))
        .sinkTo(new Tally<>(order, bid -> {
          int hash = hashBid(bid.auction, bid.bidder, bid.price, bid.time, bid.extra);
          return Tally.fold(Tally.fold(hash, bid.channel), bid.url);
        }));
  }

  static void q1(DataStream<Events.Event> events, Order order) {
    events
        .flatMap((event, out) -> {
          if (!(event instanceof Events.Bid bid)) return;
          EuroBid row = new EuroBid();
          row.auction = bid.auction;
          row.bidder = bid.bidder;
          row.price = bid.price * EUROS_PER_DOLLAR;
          row.time = bid.time;
          row.extra = bid.extra;
          out.collect(row);
        }, Types.POJO(EuroBid.class))
        .sinkTo(new Tally<>(order, row -> hashBid(row.auction, row.bidder, (long) row.price, row.time, row.extra)));
  }

  static void q2(DataStream<Events.Event> events, Order order) {
    events
        .flatMap((event, out) -> {
          if (!(event instanceof Events.Bid bid) || bid.auction % WATCHED_EVERY != 0) return;
          Price row = new Price();
          row.auction = bid.auction;
          row.price = bid.price;
          out.collect(row);
        }, Types.POJO(Price.class))
        .sinkTo(new Tally<>(order, row -> Tally.fold(Tally.fold(0, row.auction), row.price)));
  }
}
