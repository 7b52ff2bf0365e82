import java.io.IOException;
import java.io.Serializable;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.time.Instant;
import java.util.Map;

/** One run, as bench/sides/flink.ts asks for it. */
public final class Order implements Serializable {
  public String workload;
  public boolean sql;
  public int events;
  public int warmUpEvents;
  /** Which of the workload's decoders to use, if it has several. */
  public String format;
  /** The rest of these are the `Params` of bench/fixtures/fixture.ts. */
  public String input;
  public String output;
  public long warmUpRows;
  public String brokers;
  public String registry;
  /** The file that takes the notes of bench/tally.ts. */
  public String notes;
  public Map<String, String> settings;

  void noteWarm() {
    note("{\"warmAt\":" + now() + "}");
  }

  void noteEnd(long rows, int checksum) {
    note("{\"endedAt\":" + now() + ",\"rows\":" + rows + ",\"checksum\":" + checksum + "}");
  }

  private static double now() {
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
