import { sideNameOf, type BadRecord, type RecordChecks } from '../../api/bad-records.js';
import type { Counter } from '../../api/metrics.js';
import type { Schema, SchemaIssue } from '../../api/schema.js';
import { unexpectedPromiseError, throwIfPromise } from '../../api/synchronous.js';
import { InputError } from '../../support/errors.js';
import { isThenable } from '../../support/promises.js';
import { BatchWeight } from '../batch/batch-weight.js';
import { createBatch, deriveBatch, type Batch } from '../batch/batch.js';
import type { Operator, OperatorSetup, Output, Work } from './operator.js';

const WARN_EVERY_MS = 10_000;
const ISSUES_SHOWN_MAX = 3;

/**
 * Runs as the first step of a source's chain. It applies the schema, and handles bad records as `onBadRecord`
 * says.
 */
export class SourceOperator implements Operator {
  readonly #setup: OperatorSetup;
  readonly #schema: Schema<unknown> | undefined;
  /** The counter is undefined where a bad record fails the job. */
  readonly #badRecordCount: Counter | undefined;
  readonly #deadLetters: Pick<Output, 'process'> | undefined;
  readonly #weight = new BatchWeight();
  #skipped: { readonly count: number; readonly first: BadRecord } | undefined;
  #warnedAt = -Infinity;

  constructor({ schema, onBadRecord = 'fail' }: RecordChecks<unknown>, setup: OperatorSetup) {
    const side = sideNameOf(onBadRecord);
    this.#setup = setup;
    this.#schema = schema;
    this.#badRecordCount = onBadRecord === 'fail' ? undefined : setup.metrics.counter('bad_records');
    this.#deadLetters = side === undefined ? undefined : setup.next.side(side);
  }

  *process(batch: Batch): Work {
    const { values, read } = batch;
    // A reader that forgets to await does so for all records. Edges and sinks reject any later promise.
    if (isThenable(values[0])) {
      throw unexpectedPromiseError(
        values,
        'The source gave a promise as a record',
        'Await it in read(), or use mapAsync().',
      );
    }
    let rejected = read?.badRecords ?? [];
    let start = 0;
    do {
      const bad = [...rejected];
      const { good, end } = this.#schema
        ? applySchema(this.#schema, batch, { start, bad, weight: this.#weight })
        : { good: deriveBatch(batch, 0, values), end: values.length };
      if (rejected.length > 0 && bad.length > rejected.length) sortByPlace(bad);
      yield* this.#handleBadRecords(bad);
      if (this.#skipped && this.#setup.task.now() >= this.#warnedAt + WARN_EVERY_MS) this.#warn();
      if (good.values.length > 0) yield* this.#setup.next.process(good);
      rejected = [];
      start = end;
    } while (start < values.length);
  }

  advance(watermark: number): Work {
    return this.#setup.next.advance(watermark);
  }

  close(): void {
    this.#warn();
  }

  *#handleBadRecords(bad: readonly BadRecord[]): Work {
    const [first] = bad;
    if (!first) return;
    if (!this.#badRecordCount) {
      throw new InputError(`${describe(first)} To continue past bad records, set "onBadRecord".`);
    }
    this.#badRecordCount.add(bad.length);
    if (this.#deadLetters) return yield* this.#deadLetters.process(createBatch(bad));
    this.#skipped = { count: (this.#skipped?.count ?? 0) + bad.length, first: this.#skipped?.first ?? first };
  }

  #warn(): void {
    if (!this.#skipped) return;
    const { task, step } = this.#setup;
    const { count, first } = this.#skipped;
    const what = count === 1 ? 'a bad record:' : `${count} bad records. The first:`;
    task.warn(`Step "${step.name}" skipped ${what} ${describe(first)}`);
    this.#skipped = undefined;
    this.#warnedAt = task.now();
  }
}

/**
 * Returns the schema's output for the valid records, and adds the others to `bad`. A transform may make
 * records large, so this stops when they fill a batch, and returns that index as `end`.
 */
function applySchema(
  schema: Schema<unknown>,
  { values, times, read }: Batch,
  { start, bad, weight }: { start: number; bad: BadRecord[]; weight: BatchWeight },
): { good: Batch; end: number } {
  const standard = schema['~standard'];
  const kept: unknown[] = [];
  const keptTimes: number[] = [];
  let end = start;
  for (weight.bytes = 0; end < values.length && !weight.isFull;) {
    const index = end++;
    const content = values[index];
    const result = standard.validate(content);
    const place = (): string => read?.placeOf(index) ?? `record ${index + 1} of its batch`;
    if (isThenable(result)) {
      result.then(undefined, () => undefined);
      // zod also returns a promise when a function in the schema throws.
      throw new InputError(
        `${place()}: the schema returned a promise, so one of its checks is async or has thrown. ` +
          'Keep the schema synchronous, and do the rest in mapAsync().',
      );
    }
    if (result.issues) {
      bad.push({ place: place(), problem: describeIssues(result.issues), content });
      continue;
    }
    kept.push(throwIfPromise(result.value, 'A transform of the schema'));
    weight.add(result.value);
    if (times) keptTimes.push(times[index] ?? Number.NaN);
  }
  return { good: createBatch(kept, times && keptTimes), end };
}

/**
 * The reader and the schema reject records separately. The numbers in the records' places restore their
 * order.
 */
function sortByPlace(bad: BadRecord[]): void {
  const collator = new Intl.Collator('en', { numeric: true });
  bad.sort((a, b) => collator.compare(a.place, b.place));
}

function describeIssues(issues: readonly SchemaIssue[]): string {
  const shown = Array.from(issues.slice(0, ISSUES_SHOWN_MAX), ({ message, path = [] }) => {
    const field = path.map((part) => String(typeof part === 'object' ? part.key : part)).join('.');
    return field === '' ? message : `${field}: ${message}`;
  });
  if (issues.length > shown.length) shown.push(`and ${issues.length - shown.length} more`);
  return `this does not fit the schema (${shown.join('; ')}).`;
}

function describe({ place, problem }: BadRecord): string {
  return `${place}: ${problem}${/[.?!]$/.test(problem) ? '' : '.'}`;
}
