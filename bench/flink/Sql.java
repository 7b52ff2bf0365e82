import java.time.LocalDateTime;
import java.time.ZoneOffset;
import org.apache.flink.streaming.api.datastream.DataStream;
import org.apache.flink.streaming.api.environment.StreamExecutionEnvironment;
import org.apache.flink.table.api.Schema;
import org.apache.flink.table.api.bridge.java.StreamTableEnvironment;
import org.apache.flink.table.functions.AggregateFunction;
import org.apache.flink.types.Row;

/** The windowed queries in Flink SQL, over the same projections. A stream of numbers has the column f0. */
public final class Sql {
  private static final String Q5_HOT_ITEMS = """
      SELECT auction, bids, window_end FROM (
        SELECT *, ROW_NUMBER() OVER (PARTITION BY window_start, window_end ORDER BY bids DESC, auction) AS place
        FROM (
          SELECT f0 AS auction, COUNT(*) AS bids, window_start, window_end
          FROM TABLE(HOP(TABLE bids, DESCRIPTOR(rowtime), INTERVAL '2' SECOND, INTERVAL '10' SECOND))
          GROUP BY f0, window_start, window_end))
      WHERE place <= 1""";

  /** Only an aggregate is combined before the shuffle. Ranking all bids, or joining them, is far slower. */
  private static final String Q7_HIGHEST_BID = """
      SELECT won.best.auction, won.best.bidder, won.best.price, won.best.`time`, won.best.extra FROM (
        SELECT HIGHEST(auction, bidder, price, `time`, extra) AS best
        FROM TABLE(TUMBLE(TABLE bids, DESCRIPTOR(rowtime), INTERVAL '10' SECOND))
        GROUP BY window_start, window_end) won""";

  private static final String Q8_NEW_USERS = """
      SELECT joined.id, joined.name, joined.window_start
      FROM (
        SELECT id, name, window_start, window_end
        FROM TABLE(TUMBLE(TABLE persons, DESCRIPTOR(rowtime), INTERVAL '10' SECOND))) joined
      JOIN (
        SELECT f0 AS seller, window_start, window_end
        FROM TABLE(TUMBLE(TABLE auctions, DESCRIPTOR(rowtime), INTERVAL '10' SECOND))
        GROUP BY f0, window_start, window_end) sold
      ON joined.id = sold.seller AND joined.window_start = sold.window_start AND joined.window_end = sold.window_end""";

  private static final String Q11_SESSIONS = """
      SELECT f0, COUNT(*), window_start, window_end
      FROM TABLE(SESSION(TABLE bids PARTITION BY f0, DESCRIPTOR(rowtime), INTERVAL '10' SECOND))
      GROUP BY f0, window_start, window_end""";

  static void define(StreamExecutionEnvironment env, DataStream<Events.Event> events, Order order) {
    StreamTableEnvironment tables = StreamTableEnvironment.create(env);
    tables.getConfig().set("table.local-time-zone", "UTC");
    Schema timed = Schema.newBuilder()
        .columnByMetadata("rowtime", "TIMESTAMP_LTZ(3)")
        .watermark("rowtime", "SOURCE_WATERMARK()")
        .build();

    String query = switch (order.workload) {
      case "q5" -> {
        tables.createTemporaryView("bids", Q5.auctions(events), timed);
        yield Q5_HOT_ITEMS;
      }
      case "q7" -> {
        tables.createTemporaryView("bids", Q7.bids(events), timed);
        tables.createTemporarySystemFunction("HIGHEST", Highest.class);
        yield Q7_HIGHEST_BID;
      }
      case "q8" -> {
        tables.createTemporaryView("persons", Q8.persons(events), timed);
        tables.createTemporaryView("auctions", Q8.sellers(events), timed);
        yield Q8_NEW_USERS;
      }
      case "q11" -> {
        tables.createTemporaryView("bids", Q11.bidders(events), timed);
        yield Q11_SESSIONS;
      }
      default -> throw new IllegalArgumentException("There is no SQL for " + order.workload + ".");
    };
    tables.toDataStream(tables.sqlQuery(query)).sinkTo(new Tally<>(order, Sql::hash));
  }

  public static final class Highest extends AggregateFunction<Q7.BidRow, Q7.BidRow> {
    @Override
    public Q7.BidRow createAccumulator() {
      return new Q7.BidRow();
    }

    public void accumulate(Q7.BidRow best, Long auction, Long bidder, Long price, Long time, String extra) {
      if (price < best.price) return;
      if (price == best.price && (time == best.time ? bidder > best.bidder : time > best.time)) return;
      best.auction = auction;
      best.bidder = bidder;
      best.price = price;
      best.time = time;
      best.extra = extra;
    }

    public void merge(Q7.BidRow best, Iterable<Q7.BidRow> others) {
      for (Q7.BidRow bid : others) accumulate(best, bid.auction, bid.bidder, bid.price, bid.time, bid.extra);
    }

    @Override
    public Q7.BidRow getValue(Q7.BidRow best) {
      return best;
    }
  }

  private static int hash(Row row) {
    int hash = 0;
    for (int index = 0; index < row.getArity(); index++) {
      Object field = row.getField(index);
      if (field instanceof String text) hash = Tally.fold(hash, text);
      else if (field instanceof Long number) hash = Tally.fold(hash, number);
      else hash = Tally.fold(hash, ((LocalDateTime) field).toInstant(ZoneOffset.UTC).toEpochMilli());
    }
    return hash;
  }
}
