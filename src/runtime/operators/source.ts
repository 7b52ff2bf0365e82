import { sideNameOf, type BadRecord, type RecordChecks } from '../../api/bad-records.js';
import type { Counter } from '../../api/metrics.js';
import type { Schema, SchemaIssue } from '../../api/schema.js';
import { InputError } from '../../support/errors.js';
import { isThenable } from '../../support/promises.js';
import type { Batch, Operator, OperatorSetup, Output, Work } from './operator.js';

const WARN_EVERY_MS = 10_000;
const ISSUES_SHOWN_MAX = 3;

/** The first step of a source's chain. It applies the schema, and sends bad records where they belong. */
export class SourceOperator implements Operator {
  readonly #setup: OperatorSetup;
  readonly #schema: Schema<unknown> | undefined;
  /** There is none where a bad record fails the job. */
  readonly #badRecordCount: Counter | undefined;
  readonly #deadLetters: Pick<Output, 'process'> | undefined;
  #skipped: { readonly count: number; readonly first: BadRecord } | undefined;
  #warnedAt = -Infinity;

  constructor({ schema, onBadRecord = 'fail' }: RecordChecks<unknown>, setup: OperatorSetup) {
    const side = sideNameOf(onBadRecord);
    this.#setup = setup;
    this.#schema = schema;
    this.#badRecordCount = onBadRecord === 'fail' ? undefined : setup.metrics.counter('bad_records');
    this.#deadLetters = side === undefined ? undefined : setup.next.side(side);
  }

  *process({ values, times, read }: Batch): Work {
    const bad = [...(read?.badRecords ?? [])];
    const good = this.#schema ? applySchema(this.#schema, { values, times, read }, bad) : { values, times };
    if (read?.badRecords?.length && bad.length > read.badRecords.length) sortByPlace(bad);
    yield* this.#setAside(bad);
    if (this.#skipped && this.#setup.task.now() >= this.#warnedAt + WARN_EVERY_MS) this.#warn();
    if (good.values.length > 0) yield* this.#setup.next.process(good);
  }

  advance(watermark: number): Work {
    return this.#setup.next.advance(watermark);
  }

  close(): void {
    this.#warn();
  }

  *#setAside(bad: readonly BadRecord[]): Work {
    const [first] = bad;
    if (!first) return;
    if (!this.#badRecordCount) {
      throw new InputError(`${describe(first)} To go on past bad records, set "onBadRecord".`);
    }
    this.#badRecordCount.add(bad.length);
    if (this.#deadLetters) return yield* this.#deadLetters.process({ values: bad });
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

/** Gives what the schema makes of the records that fit, and adds the others to `bad`. */
function applySchema(schema: Schema<unknown>, { values, times, read }: Batch, bad: BadRecord[]): Batch {
  const standard = schema['~standard'];
  const kept: unknown[] = [];
  const keptTimes: number[] = [];
  for (const [index, content] of values.entries()) {
    const verdict = standard.validate(content);
    const place = (): string => read?.placeOf(index) ?? `record ${index + 1} of its batch`;
    if (isThenable(verdict)) {
      verdict.then(undefined, () => undefined);
      // zod also answers with a promise when a function in the schema throws.
      throw new InputError(
        `${place()}: the schema answered with a promise, so one of its checks is async or has thrown. ` +
          'Keep the schema synchronous, and do the rest in mapAsync().',
      );
    }
    if (verdict.issues) {
      bad.push({ place: place(), problem: describeIssues(verdict.issues), content });
      continue;
    }
    kept.push(verdict.value);
    if (times) keptTimes.push(times[index] ?? Number.NaN);
  }
  return { values: kept, times: times && keptTimes };
}

/** What the reader refused and what the schema did come as two lists. The numbers in their places give the order. */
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
