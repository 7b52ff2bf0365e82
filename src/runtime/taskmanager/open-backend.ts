import type { Plan, PlannedStep } from '../../graph/plan.js';
import type { KeyedBackend } from '../state/backend.js';
import { HeapBackend } from '../state/heap/heap-backend.js';
import { rocksDbOptions, type RocksDbOptions } from '../state/rocksdb/options.js';
import { RocksDbBackend } from '../state/rocksdb/rocksdb-backend.js';
import type { TaskSetup } from './task-setup.js';

export function openBackend(_step: PlannedStep, setup: TaskSetup): KeyedBackend {
  const options = rocksDbOptionsOf(setup);
  return setup.settings.stateBackend.type === 'rocksdb'
    ? new RocksDbBackend(options)
    : new HeapBackend(options);
}

export function rocksDbOptionsOf({ settings, plan, room }: TaskSetup): RocksDbOptions {
  return rocksDbOptions(settings.stateBackend, room, keyedStepsIn(plan));
}

/** Counts the keyed steps. Each of them is the head of a chain that a keyed edge leads to. */
function keyedStepsIn({ edges }: Plan): number {
  const keyedChains = edges
    .filter(({ partitioning }) => partitioning.kind === 'key')
    .map(({ toChain }) => toChain);
  return Math.max(1, new Set(keyedChains).size);
}
