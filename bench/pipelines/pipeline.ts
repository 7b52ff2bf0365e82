// A real pipeline goes from bytes in files or Kafka to rows or to bytes again, on the public API alone.
import type { Environment, Sink } from 'streamjob';
import { fold, foldText, type Answer } from '../tally.js';
import type { Dataset } from './datasets.js';

/** Each item of the input, and how often it occurs. */
type Copies<Item> = readonly (readonly [item: Item, times: number])[];

export interface Pipeline<Item = unknown, Row = unknown> {
  readonly dataset: Dataset<Item>;
  /** The rows go to files of JSON lines, and not to a sink that only counts them. */
  readonly writesFiles?: boolean;
  job(env: Environment, path: string): { to(sink: Sink<Row>): unknown };
  /** Works from the generated items and not from their text, so it shares no parser with an engine. */
  answer(input: Copies<Item>): Answer;
  hash(row: Row): number;
}

export interface Total {
  readonly key: string;
  readonly sum: number;
}

export const hashOfTotal = ({ key, sum }: Total): number => fold(foldText(0, key), sum);

/** The answer of a job without state, which gives at most one row for an item. */
export function rowByRow<Item>(
  hashOfRow: (item: Item) => number | undefined,
): (input: Copies<Item>) => Answer {
  return (input) => {
    let [rows, checksum] = [0, 0];
    for (const [item, times] of input) {
      const hash = hashOfRow(item);
      if (hash === undefined) continue;
      rows += times;
      checksum = (checksum + Math.imul(hash, times)) | 0;
    }
    return { rows, checksum };
  };
}

/** The answer of a job that emits a product's total so far for each sale. */
export function runningTotals(input: Copies<{ readonly product: string; readonly price: number }>): Answer {
  const totals = new Map<string, number>();
  let [rows, checksum] = [0, 0];
  for (const [{ product, price }, times] of input) {
    let sum = totals.get(product) ?? 0;
    for (let time = 0; time < times; time++) {
      sum += price;
      checksum = (checksum + hashOfTotal({ key: product, sum })) | 0;
    }
    totals.set(product, sum);
    rows += times;
  }
  return { rows, checksum };
}

/** Takes in every byte of the line. */
export function hashOfLine(bytes: DataView, start: number, end: number): number {
  let hash = end - start;
  let at = start;
  for (; at + 4 <= end; at += 4) hash = fold(hash, bytes.getInt32(at, true));
  for (; at < end; at++) hash = fold(hash, bytes.getUint8(at));
  return hash;
}
