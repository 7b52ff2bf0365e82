import java.io.Serializable;
import java.nio.ByteBuffer;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import org.apache.flink.api.connector.source.*;
import org.apache.flink.core.io.InputStatus;
import org.apache.flink.core.io.SimpleVersionedSerializer;

/**
 * Gives an event for each number. Flink's own sequence deals out ranges, which would put the subtasks
 * far apart in event time; these interleave. The benchmark allows no restart, so nothing is restored.
 */
final class Sequence<T> implements Source<T, Sequence.Position, Sequence.Position> {
  interface Generator<T> extends Serializable {
    T at(int number);
  }

  record Position(int next) implements SourceSplit {
    @Override
    public String splitId() {
      return "numbers";
    }
  }

  private static final int BATCH_EVENTS = 256;

  private final Order order;
  private final Generator<T> generator;

  Sequence(Order order, Generator<T> generator) {
    this.order = order;
    this.generator = generator;
  }

  @Override
  public Boundedness getBoundedness() {
    return Boundedness.BOUNDED;
  }

  @Override
  public SourceReader<T, Position> createReader(SourceReaderContext context) {
    return new SourceReader<>() {
      private final int step = context.currentParallelism();
      private int next = context.getIndexOfSubtask();
      private boolean isWarm;

      @Override
      public InputStatus pollNext(ReaderOutput<T> output) {
        if (!isWarm && next >= order.warmUpEvents) {
          isWarm = true;
          order.noteWarm();
        }
        int end = Math.min(next + BATCH_EVENTS * step, order.events);
        for (; next < end; next += step) output.collect(generator.at(next));
        return next < order.events ? InputStatus.MORE_AVAILABLE : InputStatus.END_OF_INPUT;
      }

      @Override
      public List<Position> snapshotState(long checkpointId) {
        return List.of(new Position(next));
      }

      @Override
      public CompletableFuture<Void> isAvailable() {
        return CompletableFuture.completedFuture(null);
      }

      @Override public void start() {}
      @Override public void addSplits(List<Position> splits) {}
      @Override public void notifyNoMoreSplits() {}
      @Override public void close() {}
    };
  }

  /** Each reader knows its share, so there is nothing to deal out. */
  @Override
  public SplitEnumerator<Position, Position> createEnumerator(SplitEnumeratorContext<Position> context) {
    return new SplitEnumerator<>() {
      @Override
      public Position snapshotState(long checkpointId) {
        return new Position(0);
      }

      @Override public void start() {}
      @Override public void handleSplitRequest(int subtask, String host) {}
      @Override public void addSplitsBack(List<Position> splits, int subtask) {}
      @Override public void addReader(int subtask) {}
      @Override public void close() {}
    };
  }

  @Override
  public SplitEnumerator<Position, Position> restoreEnumerator(
      SplitEnumeratorContext<Position> context, Position saved) {
    throw new UnsupportedOperationException("A measured run must not restart.");
  }

  @Override
  public SimpleVersionedSerializer<Position> getSplitSerializer() {
    return new SimpleVersionedSerializer<>() {
      @Override
      public int getVersion() {
        return 1;
      }

      @Override
      public byte[] serialize(Position position) {
        return ByteBuffer.allocate(Integer.BYTES).putInt(position.next()).array();
      }

      @Override
      public Position deserialize(int version, byte[] bytes) {
        return new Position(ByteBuffer.wrap(bytes).getInt());
      }
    };
  }

  @Override
  public SimpleVersionedSerializer<Position> getEnumeratorCheckpointSerializer() {
    return getSplitSerializer();
  }
}
