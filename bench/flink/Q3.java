import org.apache.flink.api.common.functions.OpenContext;
import org.apache.flink.api.common.state.*;
import org.apache.flink.api.common.typeinfo.Types;
import org.apache.flink.streaming.api.datastream.DataStream;
import org.apache.flink.streaming.api.functions.co.KeyedCoProcessFunction;
import org.apache.flink.util.Collector;

/** See bench/workloads/q3.ts. */
public final class Q3 {
  private static final int CATEGORY = 10;
  private static final int KEEP_MS = 60_000;

  public static final class Seller {
    public long id, time;
    public String name, city, state;
  }

  public static final class Offer {
    public long id, seller, time;
  }

  public static final class Suggestion {
    public String name, city, state;
    public long auction;
  }

  static void define(DataStream<Events.Event> events, Order order) {
    DataStream<Seller> sellers = events.flatMap((event, out) -> {
      if (!(event instanceof Events.Person person) || !isLocal(person.state)) return;
      Seller seller = new Seller();
      seller.id = person.id;
      seller.name = person.name;
      seller.city = person.city;
      seller.state = person.state;
      seller.time = person.time;
      out.collect(seller);
    }, Types.POJO(Seller.class));

    DataStream<Offer> offers = events.flatMap((event, out) -> {
      if (!(event instanceof Events.Auction auction) || auction.category != CATEGORY) return;
      Offer offer = new Offer();
      offer.id = auction.id;
      offer.seller = auction.seller;
      offer.time = auction.time;
      out.collect(offer);
    }, Types.POJO(Offer.class));

    sellers
        .connect(offers)
        .keyBy(seller -> seller.id, offer -> offer.seller, Types.LONG)
        .process(new Matching())
        .sinkTo(new Tally<>(order, row ->
            Tally.fold(Tally.fold(Tally.fold(Tally.fold(0, row.name), row.city), row.state), row.auction)));
  }

  private static boolean isLocal(String state) {
    return state.equals("OR") || state.equals("ID") || state.equals("CA");
  }

  private static long expiryOf(long time) {
    return time - time % 1_000 + KEEP_MS;
  }

  private static Suggestion suggest(Seller seller, long auction) {
    Suggestion row = new Suggestion();
    row.name = seller.name;
    row.city = seller.city;
    row.state = seller.state;
    row.auction = auction;
    return row;
  }

  static final class Matching extends KeyedCoProcessFunction<Long, Seller, Offer, Suggestion> {
    private transient ValueState<Seller> known;
    private transient ListState<Long> waiting;

    @Override
    public void open(OpenContext context) {
      known = getRuntimeContext().getState(new ValueStateDescriptor<>("seller", Seller.class));
      waiting = getRuntimeContext().getListState(new ListStateDescriptor<>("waiting", Types.LONG));
    }

    @Override
    public void processElement1(Seller seller, Context context, Collector<Suggestion> out) throws Exception {
      known.update(seller);
      for (long auction : waiting.get()) out.collect(suggest(seller, auction));
      context.timerService().registerEventTimeTimer(expiryOf(seller.time));
    }

    @Override
    public void processElement2(Offer offer, Context context, Collector<Suggestion> out) throws Exception {
      Seller seller = known.value();
      if (seller != null) {
        out.collect(suggest(seller, offer.id));
        return;
      }
      waiting.add(offer.id);
      context.timerService().registerEventTimeTimer(expiryOf(offer.time));
    }

    @Override
    public void onTimer(long time, OnTimerContext context, Collector<Suggestion> out) {
      known.clear();
      waiting.clear();
    }
  }
}
