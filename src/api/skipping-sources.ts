// A job's own source may wrap a built-in one, pass its context on, and read other fields than the job's steps
// do. So a built-in source learns the used fields only while it has its own `open`, which a wrapper replaces.
import type { JobFunction } from './graph.js';
import type { Source } from './source.js';

interface Opens {
  readonly open: JobFunction;
}

const skipping = new WeakSet<JobFunction>();

/** Marks a built-in source whose reader honours `SourceContext.usedFields`. @internal */
export function skippingUnusedFields<T, Position>(source: Source<T, Position>): Source<T, Position> {
  const { open }: Opens = source;
  skipping.add(open);
  return source;
}

/** @internal */
export function skipsUnusedFields({ open }: Opens): boolean {
  return skipping.has(open);
}
