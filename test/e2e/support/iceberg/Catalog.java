// This program serves Apache Iceberg's reference REST catalog on loopback, and prints its port.
// Iceberg's Java library then runs each line of input, "ACTION TABLE", and the result is printed as a line of JSON.
// Usage: java Catalog.java DATABASE_FILE WAREHOUSE S3_ENDPOINT
import java.io.BufferedReader;
import java.io.InputStreamReader;
import java.net.InetSocketAddress;
import java.util.Map;
import org.apache.iceberg.FileScanTask;
import org.apache.iceberg.Table;
import org.apache.iceberg.catalog.TableIdentifier;
import org.apache.iceberg.jdbc.JdbcCatalog;
import org.apache.iceberg.rest.RESTCatalogAdapter;
import org.apache.iceberg.rest.RESTCatalogServlet;
import org.eclipse.jetty.server.Server;
import org.eclipse.jetty.servlet.ServletContextHandler;
import org.eclipse.jetty.servlet.ServletHolder;

public class Catalog {
  public static void main(String[] args) throws Exception {
    var catalog = new JdbcCatalog();
    catalog.initialize("test", Map.of(
        "uri", "jdbc:sqlite:" + args[0],
        "clients", "1",
        "jdbc.strict-mode", "true",
        "warehouse", args[1],
        "io-impl", "org.apache.iceberg.aws.s3.S3FileIO",
        "s3.endpoint", args[2],
        "s3.path-style-access", "true"));

    var context = new ServletContextHandler();
    context.addServlet(new ServletHolder(new RESTCatalogServlet(new RESTCatalogAdapter(catalog))), "/*");
    var server = new Server(new InetSocketAddress("127.0.0.1", 0));
    server.setHandler(context);
    server.start();
    System.out.println(server.getURI().getPort());

    var input = new BufferedReader(new InputStreamReader(System.in));
    for (String line; (line = input.readLine()) != null; ) {
      String[] words = line.split(" ");
      try {
        System.out.println(carryOut(words[0], catalog.loadTable(TableIdentifier.parse(words[1]))));
      } catch (Exception error) {
        error.printStackTrace();
        System.out.println("{\"failed\":true}");
      }
    }
    System.exit(0);
  }

  /** Runs the action, and returns the number of rows that a scan then finds in the manifests. */
  static long carryOut(String action, Table table) throws Exception {
    switch (action) {
      case "expire" -> table.expireSnapshots().expireOlderThan(Long.MAX_VALUE).retainLast(1).commit();
      case "clean" ->
          table.expireSnapshots().expireOlderThan(Long.MAX_VALUE).retainLast(1).cleanExpiredMetadata(true).commit();
      case "rewrite-manifests" -> table.rewriteManifests().clusterBy(file -> 0).commit();
      case "count" -> {}
      default -> throw new IllegalArgumentException(action);
    }
    long rows = 0;
    try (var tasks = table.newScan().includeColumnStats().planFiles()) {
      for (FileScanTask task : tasks) rows += task.file().recordCount();
    }
    return rows;
  }
}
