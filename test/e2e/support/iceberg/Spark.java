// This program runs Spark in one process, on loopback. It prints the rows of each line's query as a line of JSON.
// Usage: java Spark.java CATALOG_URI S3_ENDPOINT SCRATCH_FOLDER
import com.fasterxml.jackson.databind.ObjectMapper;
import java.io.BufferedReader;
import java.io.InputStreamReader;
import java.io.PrintStream;
import java.math.BigDecimal;
import java.nio.charset.StandardCharsets;
import java.time.Instant;
import java.time.LocalDate;
import java.time.LocalDateTime;
import java.time.ZoneOffset;
import java.util.HexFormat;
import java.util.LinkedHashMap;
import org.apache.spark.sql.Row;
import org.apache.spark.sql.SparkSession;
import scala.collection.JavaConverters;

public class Spark {
  public static void main(String[] args) throws Exception {
    var spark = SparkSession.builder()
        .master("local[1]")
        .config("spark.driver.host", "127.0.0.1")
        .config("spark.driver.bindAddress", "127.0.0.1")
        .config("spark.ui.enabled", "false")
        .config("spark.local.dir", args[2])
        .config("spark.sql.warehouse.dir", args[2])
        .config("spark.sql.datetime.java8API.enabled", "true")
        .config("spark.sql.parquet.datetimeRebaseModeInRead", "CORRECTED")
        .config("spark.sql.catalog.rest", "org.apache.iceberg.spark.SparkCatalog")
        .config("spark.sql.catalog.rest.type", "rest")
        .config("spark.sql.catalog.rest.uri", args[0])
        .config("spark.sql.catalog.rest.cache-enabled", "false")
        .config("spark.sql.catalog.rest.io-impl", "org.apache.iceberg.aws.s3.S3FileIO")
        .config("spark.sql.catalog.rest.s3.endpoint", args[1])
        .config("spark.sql.catalog.rest.s3.path-style-access", "true")
        .getOrCreate();
    spark.sparkContext().setLogLevel("OFF");

    var json = new ObjectMapper();
    var input = new BufferedReader(new InputStreamReader(System.in, StandardCharsets.UTF_8));
    var output = new PrintStream(System.out, true, StandardCharsets.UTF_8);
    for (String query; (query = input.readLine()) != null; ) {
      try {
        output.println(json.writeValueAsString(spark.sql(query).collectAsList().stream().map(Spark::exact).toList()));
      } catch (Exception error) {
        System.err.println(error);
        output.println("{\"failed\":true}");
      }
    }
    System.exit(0);
  }

  /** Returns a value in a form that JSON preserves exactly. */
  static Object exact(Object value) {
    if (value instanceof Long) return value.toString();
    if (value instanceof Float number) return exact(number.doubleValue());
    if (value instanceof Double number) return HexFormat.of().toHexDigits(Double.doubleToLongBits(number));
    if (value instanceof BigDecimal number) return number.toPlainString();
    if (value instanceof byte[] bytes) return HexFormat.of().formatHex(bytes);
    if (value instanceof LocalDate date) return date.toEpochDay();
    if (value instanceof LocalDateTime time) return exact(time.toInstant(ZoneOffset.UTC));
    if (value instanceof Instant time) return exact(time.getEpochSecond() * 1_000_000 + time.getNano() / 1_000);
    if (value instanceof scala.collection.Seq<?> list)
      return JavaConverters.seqAsJavaList(list).stream().map(Spark::exact).toList();
    if (value instanceof scala.collection.Map<?, ?> map) {
      var entries = new LinkedHashMap<String, Object>();
      JavaConverters.mapAsJavaMap(map).forEach((key, item) -> entries.put(exact(key).toString(), exact(item)));
      return entries;
    }
    if (value instanceof Row row) {
      var fields = new LinkedHashMap<String, Object>();
      for (String name : row.schema().fieldNames()) fields.put(name, exact(row.get(row.fieldIndex(name))));
      return fields;
    }
    return value;
  }
}
