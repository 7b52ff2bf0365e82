import org.apache.flink.api.common.functions.OpenContext;
import org.apache.flink.api.common.functions.RichMapFunction;
import org.apache.flink.api.common.state.ValueState;
import org.apache.flink.api.common.state.ValueStateDescriptor;
import org.apache.flink.api.common.typeinfo.Types;
import org.apache.flink.streaming.api.datastream.DataStream;
import org.apache.flink.streaming.api.environment.StreamExecutionEnvironment;

/** See bench/pipelines/files.ts. Each POJO has only the fields that its job needs. */
public final class FilePipelines {
  /** Jackson writes the fields in this order, which is the input's. */
  public static class Sale {
    public long id, time;
    public String customer, product, category, country, status;
    public long price;
    public int quantity;
    public double discount;
    public boolean gift;
    public String referrer;
  }

  public static final class SaleWithTotal extends Sale {
    public Long total;
  }

  public static class Priced {
    public String product;
    public long price;
  }

  public static final class PricedWithStatus extends Priced {
    public String status;
  }

  public static final class Total {
    public String key;
    public long sum;
  }

  public static final class Basket {
    public long id;
    public Customer customer;
    public Item[] items;
    public String coupon, comment;
  }

  public static final class Customer {
    public String name;
    public Address address;
  }

  public static final class Address {
    public String city;
  }

  public static final class Item {
    public long price;
    public int quantity;
  }

  public static final class Delivery {
    public long id, total;
    public String name, city, comment;
  }

  static void filter(StreamExecutionEnvironment env, Order order) {
    DataStream<Sale> large =
        FileFormats.readJson(env, order, Sale.class)
            .filter(sale -> sale.status.equals("paid") && sale.price * sale.quantity > 150_000);
    tally(large, order, FilePipelines::hashOfSale);
  }

  static void totals(StreamExecutionEnvironment env, Order order) {
    total(FileFormats.readJson(env, order, Priced.class), order);
  }

  static void rewrite(StreamExecutionEnvironment env, Order order) {
    DataStream<SaleWithTotal> sales =
        FileFormats.readJson(env, order, SaleWithTotal.class)
            .map(
                sale -> {
                  sale.total = sale.price * sale.quantity;
                  return sale;
                });
    Stopwatch.after(sales, order).sinkTo(FileFormats.jsonSink(order, SaleWithTotal.class));
  }

  static void nested(StreamExecutionEnvironment env, Order order) {
    DataStream<Delivery> deliveries =
        FileFormats.readJson(env, order, Basket.class)
            .filter(basket -> basket.customer.address != null)
            .map(FilePipelines::deliveryOf);
    tally(deliveries, order, FilePipelines::hashOfDelivery);
  }

  static void csvTotals(StreamExecutionEnvironment env, Order order) {
    total(FileFormats.readCsv(env, order, PricedWithStatus.class).filter(sale -> !sale.status.equals("cancelled")), order);
  }

  private static <T extends Priced> void total(DataStream<T> sales, Order order) {
    DataStream<Total> totals =
        sales.keyBy(sale -> sale.product, Types.STRING).map(new Summing<T>(), Types.POJO(Total.class));
    tally(totals, order, row -> Tally.fold(Tally.fold(0, row.key), row.sum));
  }

  private static <Row> void tally(DataStream<Row> rows, Order order, Tally.Hash<Row> hash) {
    Stopwatch.after(rows, order).sinkTo(new Tally<>(order, hash));
  }

  private static Delivery deliveryOf(Basket basket) {
    Delivery delivery = new Delivery();
    delivery.id = basket.id;
    delivery.name = basket.customer.name;
    delivery.city = basket.customer.address.city;
    for (Item item : basket.items) delivery.total += item.price * item.quantity;
    if (basket.coupon != null) delivery.total -= 100;
    delivery.comment = basket.comment == null ? "none" : basket.comment;
    return delivery;
  }

  private static int hashOfSale(Sale sale) {
    int hash = Tally.fold(Tally.fold(Tally.fold(Tally.fold(0, sale.id), sale.time), sale.price), sale.quantity);
    hash = Tally.fold(Tally.fold(hash, Math.round(100 * sale.discount)), sale.gift ? 1 : 0);
    hash = Tally.fold(Tally.fold(Tally.fold(hash, sale.customer), sale.product), sale.category);
    return Tally.fold(Tally.fold(Tally.fold(hash, sale.country), sale.status), sale.referrer);
  }

  private static int hashOfDelivery(Delivery row) {
    int hash = Tally.fold(Tally.fold(0, row.id), row.total);
    return Tally.fold(Tally.fold(Tally.fold(hash, row.name), row.city), row.comment);
  }

  private static final class Summing<T extends Priced> extends RichMapFunction<T, Total> {
    private transient ValueState<Long> sum;

    @Override
    public void open(OpenContext context) {
      sum = getRuntimeContext().getState(new ValueStateDescriptor<>("sum", Types.LONG));
    }

    @Override
    public Total map(T sale) throws Exception {
      Long before = sum.value();
      Total row = new Total();
      row.key = sale.product;
      row.sum = (before == null ? 0 : before) + sale.price;
      sum.update(row.sum);
      return row;
    }
  }
}
