import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { writeBooks } from '../events/books.js';
import type { Outcome } from '../tally.js';
import { workloadNamed } from '../workloads/index.js';

export const SIDES = ['ours', 'flink', 'sql', 'loop'] as const;
export const BACKENDS = ['heap', 'rocksdb'] as const;
export type SideName = (typeof SIDES)[number];
export type Backend = (typeof BACKENDS)[number];

export const CHECKPOINT_INTERVAL = '5s';

export interface Order {
  readonly workload: string;
  readonly backend: Backend;
  readonly events: number;
  readonly parallelism: number;
  /** All of RocksDB's caches and write buffers share this memory, in place of the side's defaults. */
  readonly cacheMb?: number;
}

export type Run = Outcome & { readonly peakMb: number };
export type Side = (order: Order) => Promise<Run>;

/** The folder with the order's input files, if it reads any. All sides share them. */
export function booksFor({ workload, events }: Order, workFolder: string): string {
  const books = join(workFolder, `books-${events}`);
  if (workloadNamed(workload).input === 'lines' && !existsSync(books)) writeBooks(books, events);
  return books;
}
