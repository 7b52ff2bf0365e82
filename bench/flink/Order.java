import java.io.IOException;
import java.io.Serializable;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.time.Instant;
import java.util.List;
import java.util.Map;

/** One run, as bench/sides/flink.ts asks for it. */
public final class Order implements Serializable {
  public String workload;
  public boolean sql;
  public int events;
  public int warmUpEvents;
  public String books;
  /** The file that takes the notes of bench/tally.ts. */
  public String notes;
  public Map<String, String> settings;

  void noteWarm() {
    note("{\"warmAt\":" + now() + "}");
  }

  void noteEnd(long rows, int checksum, List<Double> checkpointTimes) {
    note("{\"endedAt\":" + now() + ",\"rows\":" + rows + ",\"checksum\":" + checksum
        + ",\"checkpointTimes\":" + checkpointTimes + "}");
  }

  static double now() {
    Instant now = Instant.now();
    return now.getEpochSecond() * 1e3 + now.getNano() / 1e6;
  }

  private void note(String line) {
    try {
      Files.writeString(Path.of(notes), line + "\n", StandardOpenOption.CREATE, StandardOpenOption.APPEND);
    } catch (IOException error) {
      throw new UncheckedIOException(error);
    }
  }
}
