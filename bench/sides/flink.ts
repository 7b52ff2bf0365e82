import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { peakMbDuring } from '../memory.js';
import { inTempFolder } from '../processes.js';
import { outcomeOf, WARM_UP_SHARE } from '../tally.js';
import { LOOPBACK, type FlinkCluster } from './flink-cluster.js';
import { booksFor, CHECKPOINT_INTERVAL, type Order, type Side } from './side.js';

const RUN_MS_MAX = 3_600_000;

/** `flink` is the DataStream API. */
export type FlinkApi = 'flink' | 'sql';

export function flinkSide(cluster: FlinkCluster, api: FlinkApi, workFolder: string): Side {
  const { driver, processes, restPort } = cluster;
  return (order) =>
    inTempFolder(async (folder) => {
      const notes = join(folder, 'notes');
      const printed = driver.stdout.length;
      driver.send(
        JSON.stringify({
          workload: order.workload,
          sql: api === 'sql',
          events: order.events,
          warmUpEvents: Math.ceil(order.events * WARM_UP_SHARE),
          books: booksFor(order, workFolder),
          notes,
          settings: { ...jobSettings(order, restPort, folder), ...backendSettings(order) },
        }),
      );
      const finished = driver.until(
        () => driver.stdout.includes('finished', printed) || undefined,
        RUN_MS_MAX,
      );
      const peakMb = await peakMbDuring(
        finished,
        processes.map(({ pid }) => pid),
      );
      return { ...outcomeOf(readFileSync(notes, 'utf8')), peakMb };
    });
}

export function jobSettings(
  { parallelism }: Pick<Order, 'parallelism'>,
  restPort: number,
  folder: string,
): Record<string, string> {
  return {
    'execution.target': 'remote',
    'rest.address': LOOPBACK,
    'rest.port': String(restPort),
    'parallelism.default': String(parallelism),
    'pipeline.object-reuse': 'true',
    // A type that would fall back on Kryo is then an error.
    'pipeline.generic-types': 'false',
    // At these rates the default of 200 ms is many seconds of event time, whose windows would stay open.
    'pipeline.auto-watermark-interval': '50ms',
    'restart-strategy.type': 'none',
    'execution.checkpointing.interval': CHECKPOINT_INTERVAL,
    'execution.checkpointing.dir': pathToFileURL(join(folder, 'checkpoints')).href,
  };
}

function backendSettings({ backend, cacheMb, parallelism }: Order): Record<string, string> {
  if (backend === 'heap') return { 'state.backend.type': 'hashmap' };
  return {
    'state.backend.type': 'rocksdb',
    'execution.checkpointing.incremental': 'true',
    ...(cacheMb !== undefined && {
      'state.backend.rocksdb.memory.fixed-per-slot': `${cacheMb / parallelism}mb`,
      'state.backend.rocksdb.writebuffer.size': `${cacheMb / 4 / parallelism}mb`,
    }),
  };
}
