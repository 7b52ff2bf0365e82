import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { peakMbDuring } from '../memory.js';
import { WARM_UP_SHARE } from '../tally.js';
import { LOOPBACK, type FlinkCluster } from './flink-cluster.js';
import { patienceMs, type Order, type Side } from './side.js';

/** `flink` is the DataStream API. */
export type FlinkApi = 'flink' | 'sql';

export function flinkSide({ driver, processes, restPort }: FlinkCluster, api: FlinkApi): Side {
  return async ({ order, params, folder }) => {
    const notes = join(folder, 'notes');
    const request = {
      workload: order.workload,
      sql: api === 'sql',
      format: order.format,
      events: order.events,
      warmUpEvents: Math.ceil(order.events * WARM_UP_SHARE),
      ...params,
      notes,
      settings: { ...jobSettings(order, restPort, folder), ...backendSettings(order) },
    };
    const jobId = driver.ask(JSON.stringify(request), patienceMs(order));
    const peakMb = await peakMbDuring(
      jobId,
      processes.map(({ pid }) => pid),
    );
    return {
      notes: existsSync(notes) ? readFileSync(notes, 'utf8') : '',
      checkpointTimes: await checkpointTimesOf(await jobId, restPort),
      peakMb,
    };
  };
}

async function checkpointTimesOf(jobId: string, restPort: number): Promise<number[]> {
  const answer = await fetch(`http://${LOOPBACK}:${restPort}/jobs/${jobId}/checkpoints`);
  const { history } = (await answer.json()) as {
    history: { status: string; latest_ack_timestamp: number }[];
  };
  return history.filter(({ status }) => status === 'COMPLETED').map((it) => it.latest_ack_timestamp);
}

function jobSettings(
  { parallelism, checkpointMs }: Order,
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
    'execution.checkpointing.interval': `${checkpointMs}ms`,
    // StreamJob has this pause by default.
    'execution.checkpointing.min-pause': `${Math.floor(checkpointMs / 2)}ms`,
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
