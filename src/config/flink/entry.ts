import { isMapping } from '../mapping.js';

/** A `FlinkEntry` is one of Flink's keys, with the value that a user has set. */
export interface FlinkEntry {
  readonly key: string;
  readonly text: string;
  /** `list` is the value in YAML, if the value is a list. */
  readonly list?: string;
  /** `name` is what the user wrote: the key, or the variable that stands for it. */
  readonly name: string;
  /** Messages about the entry start with `at`, such as `flink-conf.yaml:12`. */
  readonly at: string;
  /** `origin` is recorded for the setting that the entry decides. */
  readonly origin: string;
}

/**
 * A `FlinkSource` is a file, a `flinkConfiguration` or a set of variables. Of two entries for one key, the
 * later wins.
 */
export interface FlinkSource {
  readonly entries: readonly FlinkEntry[];
}

export interface Leaf {
  readonly path: readonly string[];
  readonly text: string;
  readonly list?: string;
}

/** Flink joins nested names with dots, and the items of a list with semicolons. */
export function leavesOf(value: unknown, path: readonly string[] = []): Leaf[] {
  if (Array.isArray(value)) return [{ path, text: value.map(asText).join(';'), list: JSON.stringify(value) }];
  if (!isMapping(value)) return [{ path, text: asText(value ?? '') }];
  return Object.entries(value).flatMap(([name, inner]) => leavesOf(inner, [...path, name]));
}

function asText(value: unknown): string {
  return typeof value === 'string' ? value.trim() : JSON.stringify(value);
}
