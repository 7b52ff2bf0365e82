// The same work on StreamJob, on Flink and in a hand-written loop: `npm run bench -- --help`.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { program } from 'commander';
import { CASES, EVENTS_MAX } from './cases.js';
import { cliOption, countOption, listOption } from './flags.js';
import { measureCase } from './measure.js';
import { exitOnSignals, inTempFolder, pathOf } from './processes.js';
import { chart } from './report/chart.js';
import { merged, NO_RESULTS, storedResults, storeResults } from './report/results.js';
import { progressLine, summary } from './report/summary.js';
import { flinkSide, type FlinkApi } from './sides/flink.js';
import { buildLibrary, hasJava, startFlink, type FlinkCluster } from './sides/flink-cluster.js';
import { loopSide, ourSide } from './sides/node.js';
import { BACKENDS, SIDES, type Backend, type Side, type SideName } from './sides/side.js';
import { WORKLOADS } from './workloads/index.js';

interface Flags {
  readonly only: readonly string[];
  readonly sides: readonly SideName[];
  readonly backend: readonly Backend[];
  readonly rounds: number;
  readonly events?: number;
  readonly parallelism?: number;
  readonly store: boolean;
  readonly cli: string;
}

const flags = program
  .name('npm run bench --')
  .description('Merges what it measures into bench/results.json, and draws docs/throughput.svg from that.')
  .addOption(listOption('--only', 'the workloads', Object.keys(WORKLOADS)))
  .addOption(listOption('--sides', 'what runs them', SIDES))
  .addOption(listOption('--backend', 'where state lies', BACKENDS))
  .addOption(countOption('--rounds', 'runs of each side', 1, 100).default(2))
  .addOption(countOption('--events', 'for every run; implies --no-store', 100_000, EVENTS_MAX))
  .addOption(countOption('--parallelism', 'in place of the better one; implies --no-store', 1, 2))
  .option('--no-store', 'only print')
  .addOption(cliOption())
  .parse()
  .opts<Flags>();

const isStored = flags.store && flags.events === undefined && flags.parallelism === undefined;
const cases = CASES.filter(
  ({ workload, backend, sides }) =>
    flags.only.includes(workload) &&
    flags.backend.includes(backend) &&
    sides.some((side) => flags.sides.includes(side)),
);
if (cases.length === 0)
  program.error('Nothing is measured with these --only, --sides and --backend together.');

const isWanted = (side: SideName): boolean =>
  flags.sides.includes(side) && cases.some(({ sides }) => sides.includes(side));

/** SQL has a cluster of its own, so that it adds nothing to DataStream's memory, nor upsets its compiled code. */
async function startClusters(folder: string): Promise<Map<FlinkApi, FlinkCluster>> {
  const apis = (['flink', 'sql'] as const).filter(isWanted);
  if (apis.length === 0) return new Map();
  if (!hasJava()) {
    console.log('There is no JDK on the PATH, so Flink is left out. Install Java 17 or newer to measure it.');
    return new Map();
  }
  const lib = join(folder, 'lib');
  await buildLibrary(lib);
  return new Map(
    await Promise.all(apis.map(async (api) => [api, await startFlink(lib, join(folder, api))] as const)),
  );
}

async function measureAll(folder: string, clusters: ReadonlyMap<FlinkApi, FlinkCluster>): Promise<void> {
  const loop = loopSide(folder);
  const sides = new Map<SideName, Side>();
  if (isWanted('ours')) sides.set('ours', ourSide(flags.cli, folder));
  if (isWanted('loop')) sides.set('loop', loop);
  for (const [api, cluster] of clusters) sides.set(api, flinkSide(cluster, api, folder));

  let results = isStored ? storedResults() : NO_RESULTS;
  for (const given of cases) {
    const measures = await measureCase(given, { ...flags, sides, loop });
    for (const measure of measures) console.log(progressLine(measure));
    results = merged(results, measures);
    if (!isStored) continue;
    await storeResults(results);
    const svg = chart(results);
    if (svg) writeFileSync(pathOf('../docs/throughput.svg'), svg);
  }
  console.log(`\nEvery run gave the loop's rows.\n\n${summary(results)}`);
}

exitOnSignals();
await inTempFolder(async (folder) => {
  const clusters = await startClusters(folder);
  try {
    await measureAll(folder, clusters);
  } finally {
    const children = [...clusters.values()].flatMap(({ driver, processes }) => [driver, ...processes]);
    await Promise.all(children.map((child) => child.kill()));
  }
});
