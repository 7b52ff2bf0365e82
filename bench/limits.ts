// The measures that need no Flink: `npm run bench:limits -- --help`.
import { program } from 'commander';
import { messageOf } from '../src/support/errors.js';
import { cliOption, listOption } from './flags.js';
import { filePieces, watchedFiles } from './limits/files.js';
import { growth, manyKeys } from './limits/growth.js';
import { idle } from './limits/idle.js';
import { largeRecords } from './limits/large-records.js';
import { latency } from './limits/latency.js';
import { launch } from './limits/launch.js';
import type { Part } from './limits/running.js';
import { parallelism, parsing, processes } from './limits/scaling.js';
import { sharedReferences } from './limits/shared-references.js';
import { slots } from './limits/slots.js';
import { slowSink } from './limits/slow-sink.js';
import { indexStall, stall } from './limits/stall.js';
import { stateGrowth } from './limits/state-growth.js';
import { tlsAgainstPlain } from './limits/tls.js';
import { exitOnSignals } from './processes.js';

const PARTS: Readonly<Record<string, Part>> = {
  parallelism,
  parsing,
  processes,
  tls: tlsAgainstPlain,
  idle,
  latency,
  stall,
  'index-stall': indexStall,
  growth: growth('events', 'keys', 'windows', 'splits', 'aligned splits'),
  timers: growth('timers'),
  'state-growth': stateGrowth,
  'number-keys': manyKeys('numbers'),
  'string-keys': manyKeys('strings'),
  slots,
  launch,
  'file-pieces': filePieces(256, [2, 20]),
  'watched-files': watchedFiles(3_000),
  'slow-sink': slowSink,
  'shared-references': sharedReferences,
  'large-records': largeRecords,
};

const flags = program
  .name('npm run bench:limits --')
  .addOption(listOption('--only', 'the parts', Object.keys(PARTS)))
  .addOption(cliOption())
  .parse()
  .opts<{ only: readonly string[]; cli: string }>();

exitOnSignals();
for (const [name, part] of Object.entries(PARTS)) {
  if (!flags.only.includes(name)) continue;
  try {
    await part(flags.cli);
  } catch (error) {
    console.log(`${name}: FAILED: ${messageOf(error)}`);
    process.exitCode = 1;
  }
}
