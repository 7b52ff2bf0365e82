import org.apache.flink.api.common.eventtime.WatermarkStrategy;
import org.apache.flink.configuration.Configuration;
import org.apache.flink.runtime.minicluster.MiniCluster;
import org.apache.flink.runtime.minicluster.MiniClusterConfiguration;
import org.apache.flink.streaming.api.environment.StreamExecutionEnvironment;
import org.apache.flink.streaming.api.functions.sink.v2.DiscardingSink;

/**
 * This program runs a real Flink whose REST API has data on every route. Its job has two vertices, watermarks
 * and checkpoints, and fails once after the first checkpoint. The program prints its address, and ends when
 * its input closes.
 */
public class Reference {
    private static volatile boolean hasCheckpoint;
    private static volatile boolean hasFailed;

    public static void main(String[] args) throws Exception {
        Configuration settings = new Configuration();
        settings.setString("rest.address", "127.0.0.1");
        settings.setString("rest.bind-port", "0");
        settings.setString("jobmanager.scheduler", "adaptive");
        settings.setString("jobmanager.adaptive-scheduler.executing.cooldown-after-rescaling", "0 s");
        settings.setString("metrics.fetcher.update-interval", "200 ms");
        settings.setString("restart-strategy.type", "fixed-delay");
        settings.setString("restart-strategy.fixed-delay.delay", "0 s");
        settings.setString("execution.checkpointing.interval", "500 ms");
        settings.setString("execution.checkpointing.dir", "file://" + args[0] + "/checkpoints");
        for (String key : new String[] {"rest.bind-address", "jobmanager.bind-host", "taskmanager.bind-host"}) {
            settings.setString(key, "127.0.0.1");
        }

        StreamExecutionEnvironment env = new StreamExecutionEnvironment(settings).setParallelism(2);
        env.fromSequence(1, Long.MAX_VALUE)
                .map(Reference::dawdle)
                .assignTimestampsAndWatermarks(
                        WatermarkStrategy.<Long>forMonotonousTimestamps().withTimestampAssigner((number, time) -> number))
                .keyBy(number -> number % 7)
                .reduce(Math::max)
                .sinkTo(new DiscardingSink<>());

        MiniCluster cluster = new MiniCluster(
                new MiniClusterConfiguration.Builder().setConfiguration(settings).setNumSlotsPerTaskManager(2).build());
        cluster.start();
        var job = cluster.submitJob(env.getStreamGraph().getJobGraph()).get().getJobID();
        while (!hasCheckpoint) {
            Thread.sleep(100);
            var checkpoints = cluster.getArchivedExecutionGraph(job).get().getCheckpointStatsSnapshot();
            hasCheckpoint = checkpoints != null && checkpoints.getCounts().getNumberOfCompletedCheckpoints() > 0;
        }
        System.out.println(cluster.getRestAddress().get());
        System.in.read();
        Runtime.getRuntime().halt(0);
    }

    private static long dawdle(long number) throws InterruptedException {
        Thread.sleep(20);
        if (hasCheckpoint && !hasFailed) {
            hasFailed = true;
            throw new IllegalStateException("Once is enough");
        }
        return number;
    }
}
