/**
 * This program formats a broker's folder and runs the broker, in one JVM. Its arguments are the properties
 * file and then flags for the formatter.
 */
public class Broker {
  public static void main(String[] args) {
    // The broker exits with its parent, so that a killed test run leaves no broker behind.
    ProcessHandle.current().parent().ifPresent(parent -> parent.onExit().thenRun(() -> Runtime.getRuntime().halt(1)));

    var format = new java.util.ArrayList<>(java.util.List.of("format", "--ignore-formatted", "-t", "dGVzdGJlZC1jbHVzdGVyMQ", "-c"));
    format.addAll(java.util.List.of(args));
    kafka.tools.StorageTool.execute(format.toArray(String[]::new), System.out);
    kafka.Kafka.main(new String[] {args[0]});
  }
}
