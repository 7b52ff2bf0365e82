import java.io.Serializable;
import org.apache.flink.api.connector.sink2.Sink;
import org.apache.flink.api.connector.sink2.SinkWriter;
import org.apache.flink.api.connector.sink2.WriterInitContext;

/** Counts rows and sums their hashes, as bench/tally.ts does. */
final class Tally<Row> implements Sink<Row> {
  interface Hash<Row> extends Serializable {
    int of(Row row);
  }

  private final Order order;
  private final Hash<Row> hash;

  Tally(Order order, Hash<Row> hash) {
    this.order = order;
    this.hash = hash;
  }

  static int fold(int hash, long field) {
    int mixed = (hash ^ (int) field) * 0x9e3779b1;
    return mixed ^ (mixed >>> 15);
  }

  static int fold(int hash, String text) {
    return fold(hash, (text.length() << 16) ^ (text.charAt(0) << 8) ^ text.charAt(text.length() - 1));
  }

  @Override
  public SinkWriter<Row> createWriter(WriterInitContext context) {
    return new SinkWriter<>() {
      private long rows;
      private int checksum;

      @Override
      public void write(Row row, Context context) {
        rows++;
        checksum += hash.of(row);
      }

      @Override
      public void flush(boolean hasEnded) {
        if (hasEnded) order.noteEnd(rows, checksum);
      }

      @Override
      public void close() {}
    };
  }
}
