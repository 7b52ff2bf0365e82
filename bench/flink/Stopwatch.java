import org.apache.flink.streaming.api.datastream.DataStream;
import org.apache.flink.streaming.api.operators.AbstractStreamOperator;
import org.apache.flink.streaming.api.operators.BoundedOneInput;
import org.apache.flink.streaming.api.operators.OneInputStreamOperator;
import org.apache.flink.streaming.runtime.streamrecord.StreamRecord;

/** Times a pipeline just before its sink, as `withWarmUpRows` and `withEndNote` of bench/jobs/instruments.ts do. */
final class Stopwatch<Row> extends AbstractStreamOperator<Row>
    implements OneInputStreamOperator<Row, Row>, BoundedOneInput {
  private final Order order;
  private long left;

  private Stopwatch(Order order) {
    this.order = order;
  }

  static <Row> DataStream<Row> after(DataStream<Row> rows, Order order) {
    return rows.transform("stopwatch", rows.getType(), new Stopwatch<Row>(order));
  }

  @Override
  public void open() {
    left = order.warmUpRows / getRuntimeContext().getTaskInfo().getNumberOfParallelSubtasks();
  }

  @Override
  public void processElement(StreamRecord<Row> row) {
    if (--left == 0) order.noteWarm();
    output.collect(row);
  }

  /** A tally notes its own end, and rows in files are counted after the job. */
  @Override
  public void endInput() {
    if (order.output != null) order.noteEnd(0, 0);
  }
}
