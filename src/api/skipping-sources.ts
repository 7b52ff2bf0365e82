// A job's own source may wrap a built-in one, pass its context on, and read other fields than the job's steps
// do. So a built-in source learns the used fields only while it has its own `open`, which a wrapper replaces.
import type { JobFunction } from './job-functions.js';
import type { Source } from './source.js';

const skipping = new WeakSet<JobFunction>();

/** Marks a built-in source whose reader honours `SourceContext.usedFields`. @internal */
export function skippingUnusedFields<T, Position>(source: Source<T, Position>): Source<T, Position> {
  skipping.add(openOf(source));
  return source;
}

/** @internal */
export function skipsUnusedFields(source: Source<unknown>): boolean {
  return skipping.has(openOf(source));
}

/** Returns the function unbound, to be identified or read but not called. @internal */
export function openOf(source: { readonly open: JobFunction }): JobFunction {
  return source.open;
}
