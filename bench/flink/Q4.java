import org.apache.flink.api.common.functions.AggregateFunction;
import org.apache.flink.api.common.functions.OpenContext;
import org.apache.flink.api.common.state.*;
import org.apache.flink.api.common.typeinfo.Types;
import org.apache.flink.streaming.api.datastream.DataStream;
import org.apache.flink.streaming.api.functions.co.KeyedCoProcessFunction;
import org.apache.flink.streaming.api.windowing.assigners.TumblingEventTimeWindows;
import org.apache.flink.util.Collector;

/** See bench/workloads/q4.ts. */
public final class Q4 {
  public static final class Lot {
    public long id, category, time, expires, best;
  }

  public static final class Offer {
    public long auction, price, time;
  }

  public static final class Sale {
    public long category, price;
  }

  public static final class Total {
    public long sum, count;
  }

  static void define(DataStream<Events.Event> events, Order order) {
    DataStream<Lot> lots = events.flatMap((event, out) -> {
      if (!(event instanceof Events.Auction auction)) return;
      Lot lot = new Lot();
      lot.id = auction.id;
      lot.category = auction.category;
      lot.time = auction.time;
      lot.expires = auction.expires;
      out.collect(lot);
    }, Types.POJO(Lot.class));

    DataStream<Offer> offers = events.flatMap((event, out) -> {
      if (!(event instanceof Events.Bid bid)) return;
      Offer offer = new Offer();
      offer.auction = bid.auction;
      offer.price = bid.price;
      offer.time = bid.time;
      out.collect(offer);
    }, Types.POJO(Offer.class));

    lots.connect(offers)
        .keyBy(lot -> lot.id, offer -> offer.auction, Types.LONG)
        .process(new Closing())
        .keyBy(sale -> sale.category, Types.LONG)
        .window(TumblingEventTimeWindows.of(Windows.SIZE))
        .aggregate(new Averaging(), new Windows.Labelling())
        .sinkTo(new Tally<>(order, row -> Tally.fold(Tally.fold(Tally.fold(0, row.key), row.end), row.value)));
  }

  private static boolean beats(Offer offer, Lot lot) {
    return offer.price > lot.best && offer.time >= lot.time && offer.time <= lot.expires;
  }

  static final class Closing extends KeyedCoProcessFunction<Long, Lot, Offer, Sale> {
    private transient ValueState<Lot> open;
    private transient ListState<Offer> early;

    @Override
    public void open(OpenContext context) {
      open = getRuntimeContext().getState(new ValueStateDescriptor<>("lot", Lot.class));
      early = getRuntimeContext().getListState(new ListStateDescriptor<>("early", Offer.class));
    }

    @Override
    public void processElement1(Lot lot, Context context, Collector<Sale> out) throws Exception {
      for (Offer offer : early.get()) if (beats(offer, lot)) lot.best = offer.price;
      early.clear();
      open.update(lot);
      context.timerService().registerEventTimeTimer(lot.expires);
    }

    @Override
    public void processElement2(Offer offer, Context context, Collector<Sale> out) throws Exception {
      Lot lot = open.value();
      if (lot == null) {
        early.add(offer);
      } else if (beats(offer, lot)) {
        lot.best = offer.price;
        open.update(lot);
      }
    }

    @Override
    public void onTimer(long time, OnTimerContext context, Collector<Sale> out) throws Exception {
      Lot lot = open.value();
      open.clear();
      if (lot.best == 0) return;
      Sale sale = new Sale();
      sale.category = lot.category;
      sale.price = lot.best;
      out.collect(sale);
    }
  }

  /** In whole cents, which is all that the checksum takes in. */
  static final class Averaging implements AggregateFunction<Sale, Total, Long> {
    @Override
    public Total createAccumulator() {
      return new Total();
    }

    @Override
    public Total add(Sale sale, Total total) {
      total.sum += sale.price;
      total.count++;
      return total;
    }

    @Override
    public Total merge(Total a, Total b) {
      a.sum += b.sum;
      a.count += b.count;
      return a;
    }

    @Override
    public Long getResult(Total total) {
      return total.sum / total.count;
    }
  }
}
