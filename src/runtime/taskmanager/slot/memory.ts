import type { ResourceLimits } from 'node:worker_threads';
import type { Settings } from '../../../config/settings.js';
import { ROCKSDB_PART_OF_LIMIT } from '../../state/rocksdb/options.js';

const MB = 1024 * 1024;
/** This much memory is set aside for Node itself and the main thread. */
const PROCESS_MB = 80;
const SLOT_MB_MIN = 48;
/** The young generation is at most V8's default size, which is also the fastest. */
const YOUNG_MB_MAX = 48;

export type BackendType = Settings['stateBackend']['type'];

export interface SlotMemory {
  readonly heap: ResourceLimits;
  /** The batches in flight to the slot's tasks may take up this much. */
  readonly bufferBytes: number;
}

/**
 * Divides the memory limit among the slots, so that too much state ends one thread with a clear error instead
 * of silently killing the container. A quarter is left for sockets, uploads and compiled code.
 */
export function slotMemory(limitBytes: number, slots: number, backend: BackendType = 'hashmap'): SlotMemory {
  const usableBytes = backend === 'rocksdb' ? limitBytes * (1 - ROCKSDB_PART_OF_LIMIT) : limitBytes;
  const shareMb = Math.max(SLOT_MB_MIN, (usableBytes / MB - PROCESS_MB) / slots);
  const youngMb = Math.min(YOUNG_MB_MAX, Math.floor(shareMb / 8));
  return {
    heap: { maxYoungGenerationSizeMb: youngMb, maxOldGenerationSizeMb: Math.floor(shareMb * 0.75) - youngMb },
    bufferBytes: Math.floor((shareMb * MB) / 8),
  };
}
