// The same work on StreamJob, on Flink and in a hand-written loop: `npm run bench -- --help`.
import { existsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { program } from 'commander';
import { messageOf } from '../src/support/errors.js';
import { CASES, GROUPS, type Case, type Group } from './cases.js';
import { filesFixture } from './fixtures/files.js';
import type { Fixture } from './fixtures/fixture.js';
import { Broker } from './fixtures/kafka.js';
import { nexmarkFixture } from './fixtures/nexmark.js';
import { cliOption, countOption, listOption } from './flags.js';
import { measureCase } from './measure.js';
import { pipelineNamed } from './pipelines/files.js';
import { exitOnSignals, inTempFolder, pathOf } from './processes.js';
import { chart } from './report/chart.js';
import {
  merged,
  noResults,
  readResults,
  storeResults,
  without,
  type Measure,
  type Results,
} from './report/results.js';
import { progressLine, summary } from './report/summary.js';
import { buildLibrary, hasJava } from './sides/flink-cluster.js';
import { installNode24 } from './sides/node.js';
import { BACKENDS, SIDES, type Backend, type Side, type SideName } from './sides/side.js';
import { Sides } from './sides/sides.js';
import { EVENTS_MAX } from './sizing.js';

const RESULTS = pathOf('results.json');

interface Flags {
  readonly groups: readonly Group[];
  readonly only: readonly string[];
  readonly sides: readonly SideName[];
  readonly backend: readonly Backend[];
  readonly rounds: number;
  readonly seconds: number;
  readonly minutes?: number;
  readonly reuse?: string;
  readonly events?: number;
  readonly parallelism?: number;
  readonly results: string;
  readonly store: boolean;
  readonly summary?: boolean;
  readonly cli: string;
}

const flags = program
  .name('npm run bench --')
  .description('Merges what it measures into bench/results.json, and draws docs/throughput.svg from that.')
  .addOption(listOption('--groups', 'the real pipelines, and the Nexmark set on each backend', GROUPS))
  .addOption(listOption('--only', 'the workloads', [...new Set(CASES.map(({ workload }) => workload))]))
  .addOption(listOption('--sides', 'what runs them; ours is StreamJob on this Node', SIDES))
  .addOption(listOption('--backend', 'where state lies', BACKENDS))
  .addOption(countOption('--rounds', 'runs of each side', 1, 100).default(2))
  .addOption(
    countOption('--seconds', 'the measured time of a run, and twice the checkpoint interval', 1, 60).default(
      6,
    ),
  )
  .addOption(countOption('--minutes', 'start no case after this time', 1, 1_000))
  .option('--reuse <file>', 'earlier results, whose sides keep their parallelism and decoder without trials')
  .addOption(countOption('--events', 'for every run; implies --no-store', 100_000, EVENTS_MAX))
  .addOption(countOption('--parallelism', 'in place of the better one; implies --no-store', 1, 2))
  .option('--results <file>', 'where to store them; only the default has a chart', RESULTS)
  .option('--no-store', 'only print')
  .option('--summary', 'measure nothing, and report the stored results')
  .addOption(cliOption())
  .parse()
  .opts<Flags>();

const isStored = flags.store && flags.events === undefined && flags.parallelism === undefined;
const isKafka = ({ workload }: Case): boolean => workload.startsWith('kafka-');

function chosenCases(sides: readonly SideName[]): Case[] {
  return CASES.filter(
    ({ group, workload, backend }) =>
      flags.groups.includes(group) && flags.only.includes(workload) && flags.backend.includes(backend),
  )
    .map((given) => ({ ...given, sides: given.sides.filter((side) => sides.includes(side)) }))
    .filter((given) => given.sides.length > 0);
}

/** Installs what the cases need, and leaves out those parts that cannot run here. */
async function prepare(lib: string): Promise<{ cases: Case[]; node24: string | undefined }> {
  const isFlink = (side: SideName): boolean => side === 'flink' || side === 'sql';
  let sides = flags.sides;
  const node24 = sides.includes('node24') ? await installNode24() : undefined;
  if (sides.includes('node24') && node24 === undefined) {
    console.log('The testbed has no Node 24 for this machine, so that side is left out.');
    sides = sides.filter((side) => side !== 'node24');
  }
  const cases = chosenCases(sides);
  if (!cases.some((given) => isKafka(given) || given.sides.some(isFlink))) return { cases, node24 };
  if (hasJava()) {
    await buildLibrary(lib);
    return { cases, node24 };
  }
  console.log('There is no JDK on the PATH, so Flink and Kafka are left out. Install Java 17 or newer.');
  return { cases: chosenCases(sides.filter((side) => !isFlink(side))).filter((it) => !isKafka(it)), node24 };
}

/** Each case has its own inputs and its own broker, which go before the next case starts. */
function withFixture<T>(given: Case, lib: string, use: (fixture: Fixture) => Promise<T>): Promise<T> {
  return inTempFolder(async (folder) => {
    if (given.group !== 'pipelines') return use(nexmarkFixture(given.workload, folder));
    if (!isKafka(given)) return use(filesFixture(pipelineNamed(given.workload), folder));
    const broker = await Broker.start(lib, folder);
    return use(broker.fixture(given.workload === 'kafka-avro' ? 'avro' : 'json')).finally(() =>
      broker.stop(),
    );
  });
}

async function store(results: Results): Promise<void> {
  await storeResults(flags.results, results);
  const svg = flags.results === RESULTS && chart(results);
  if (svg) writeFileSync(pathOf('../docs/throughput.svg'), svg);
}

/** Figures from another machine or another length of run do not compare with new ones, so they are left out. */
function resultsSoFar(): Results {
  const fresh = noResults(flags.seconds);
  const stored = isStored && existsSync(flags.results) ? readResults(flags.results) : fresh;
  return stored.machine === fresh.machine && stored.seconds === fresh.seconds ? stored : fresh;
}

async function measureAll(cases: readonly Case[], sides: Sides, lib: string): Promise<void> {
  const method = { ...flags, earlier: flags.reuse === undefined ? undefined : readResults(flags.reuse) };
  async function measure(given: Case): Promise<Measure[]> {
    const running = new Map<SideName, Side>();
    for (const name of given.sides) running.set(name, await sides.named(name));
    return withFixture(given, lib, (fixture) => measureCase(given, fixture, running, method));
  }

  let results = resultsSoFar();
  const missing: string[] = [];
  for (const [index, given] of cases.entries()) {
    const name = `${given.workload} (${given.backend})`;
    if (process.uptime() > 60 * (flags.minutes ?? Infinity)) {
      missing.push(`${name} was not started in time.`);
      continue;
    }
    // The pipelines must leave neither their memory nor their compiled code to the Nexmark set.
    if (given.group !== 'pipelines' && cases[index - 1]?.group === 'pipelines') await sides.stopClusters();
    console.log(`${name}, after ${process.uptime().toFixed(0)} s:`);
    try {
      const measures = await measure(given);
      for (const one of measures) console.log(progressLine(one));
      results = merged(results, measures);
    } catch (error) {
      console.log(`FAILED: ${messageOf(error)}`);
      missing.push(`${name} FAILED.`);
      results = without(results, given);
      // The cluster may still be running the failed job.
      await sides.stopClusters();
    }
    if (isStored) await store(results);
  }
  console.log(
    `\n${await summary(results)}\n${missing.join('\n') || 'Every measured run gave the right answer.'}`,
  );
  if (missing.length > 0) process.exitCode = 1;
}

exitOnSignals();
if (flags.summary) {
  const results = readResults(flags.results);
  if (isStored) await store(results);
  console.log(await summary(results));
} else {
  await inTempFolder(async (folder) => {
    const lib = join(folder, 'lib');
    const { cases, node24 } = await prepare(lib);
    if (cases.length === 0) program.error('Nothing is measured with these flags together.');
    const sides = new Sides({ cli: flags.cli, node24, lib }, folder);
    await measureAll(cases, sides, lib).finally(() => sides.stopClusters());
  });
}
