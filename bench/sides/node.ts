// The two sides that run on Node. Each run is a new process.
import { inTempFolder, jobArguments, pathOf, runNode } from '../processes.js';
import { outcomeOf } from '../tally.js';
import { booksFor, CHECKPOINT_INTERVAL, type Order, type Run, type Side } from './side.js';

async function measure(args: readonly string[]): Promise<Run> {
  const { stdout, peakMb } = await runNode(args);
  return { ...outcomeOf(stdout), peakMb };
}

export function loopSide(workFolder: string): Side {
  return (order) =>
    measure([
      '--import=tsx',
      pathOf('loop.ts'),
      order.workload,
      String(order.events),
      booksFor(order, workFolder),
    ]);
}

export function ourSide(cli: string, workFolder: string, flags: readonly string[] = []): Side {
  return (order) =>
    inTempFolder((storage) =>
      measure(
        jobArguments(cli, 'throughput', [
          `--param=workload=${order.workload}`,
          `--param=events=${order.events}`,
          ...(order.workload === 'words' ? [`--param=books=${booksFor(order, workFolder)}`] : []),
          `--parallelism=${order.parallelism}`,
          `--storage=${storage}`,
          `--set=checkpoints.interval=${CHECKPOINT_INTERVAL}`,
          ...backendSettings(order).map((setting) => `--set=stateBackend.${setting}`),
          ...flags,
        ]),
      ),
    );
}

function backendSettings({ backend, cacheMb, parallelism }: Order): string[] {
  if (backend === 'heap') return ['type=hashmap'];
  if (cacheMb === undefined) return ['type=rocksdb'];
  // Half is for blocks, a quarter for each slot's two write buffers, and a quarter for values on the heap.
  return [
    'type=rocksdb',
    `blockCacheSize=${cacheMb / 2}mb`,
    `writeBufferSize=${cacheMb / 8 / parallelism}mb`,
    `writeBackCacheSize=${cacheMb / 4 / parallelism}mb`,
  ];
}
