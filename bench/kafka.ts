// Kafka to Kafka, exactly once, on StreamJob and on Flink: `npm run bench:kafka -- --help`.
import { join } from 'node:path';
import { program } from 'commander';
import { startKafka } from '../test/e2e/support/kafka.js';
import { cliOption, countOption } from './flags.js';
import { exitOnSignals, inTempFolder } from './processes.js';
import { buildLibrary, hasJava, startFlink } from './sides/flink-cluster.js';
import { flinkKafkaSide, ourKafkaSide, Topics, type KafkaSide } from './sides/kafka.js';
import { verdict, withSpread, median } from './statistics.js';

/** The part of each run that passes before the clock starts. */
const WARM_UP_SHARE = 0.3;
/** A JVM takes longer than that to compile its code, so Flink first runs a job that is not measured. */
const REHEARSAL_EVENTS = 2_000_000;

const { events, parallelism, rounds, cli } = program
  .name('npm run bench:kafka --')
  .description('Reads bids as JSON from a topic, converts their prices, and writes them to another by key.')
  .addOption(countOption('--events', 'for each run', 100_000, 50_000_000).default(3_000_000))
  .addOption(countOption('--parallelism', 'of both sides', 1, 2).default(1))
  .addOption(countOption('--rounds', 'runs of each side', 1, 20).default(1))
  .addOption(cliOption())
  .parse()
  .opts<{ events: number; parallelism: number; rounds: number; cli: string }>();
if (!hasJava()) program.error('Kafka and Flink need a JDK on the PATH. Install Java 17 or newer.');

async function compare(brokers: string, topics: Topics, ours: KafkaSide, flink: KafkaSide): Promise<void> {
  await topics.create('bids', events);
  await topics.create('rehearsal-bids', Math.min(events, REHEARSAL_EVENTS));
  await topics.create('rehearsal');
  await flink({ brokers, input: 'rehearsal-bids', output: 'rehearsal', parallelism });

  const warmUpEvents = Math.ceil(events * WARM_UP_SHARE);
  const rateOf = async (side: KafkaSide, output: string): Promise<number> => {
    await topics.create(output);
    await side({ brokers, input: 'bids', output, parallelism });
    const { seconds } = await topics.check(output, events, warmUpEvents);
    const rate = Math.round((events - warmUpEvents) / seconds);
    console.log(`${output}: ${rate.toLocaleString('en')} records a second over ${seconds.toFixed(1)} s`);
    return rate;
  };

  const ratios: number[] = [];
  for (let round = 1; round <= rounds; round++) {
    const flinkRate = await rateOf(flink, `flink-${round}`);
    ratios.push((await rateOf(ours, `ours-${round}`)) / flinkRate);
  }
  console.log(
    `\nA read_committed consumer found each of ${events.toLocaleString('en')} records once, on both sides.`,
  );
  console.log(`Ours over Flink at parallelism ${parallelism}: ${withSpread(ratios)}`);
  console.log(verdict(median(ratios) >= 1, "at least Flink's throughput"));
}

exitOnSignals();
await inTempFolder(async (folder) => {
  const lib = join(folder, 'lib');
  await buildLibrary(lib, 'kafka', ['flink-kafka']);
  const cluster = await startFlink(lib, folder, 'KafkaDriver');
  // The data lies in our folder, which goes however the benchmark ends.
  const kafka = await startKafka({ jvmFlags: ['-Xmx1g'], settings: { 'log.dirs': join(folder, 'kafka') } });
  const brokers = kafka.brokers.join(',');
  const topics = new Topics(lib, brokers);
  try {
    await compare(brokers, topics, ourKafkaSide(cli), flinkKafkaSide(cluster));
  } finally {
    await Promise.all([cluster.driver, ...cluster.processes].map((child) => child.kill()));
    await Promise.all([topics.stop(), kafka.stop()]);
  }
});
