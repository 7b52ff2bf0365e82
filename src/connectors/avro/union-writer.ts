// A value does not say which branch of a union it belongs to, so the writer tries the branches in turn.
import type { Long, Output } from './binary.js';
import { ValueError } from './errors.js';
import { logicalOf, nameOf, type Schema } from './schema.js';
import type { Report, Writer } from './type-writers.js';

/**
 * `FailedBranches` remembers why each object of the current record did not fit the branches that were tried.
 * Without it, each level of a recursive union would double the attempts.
 */
export type FailedBranches = Map<unknown, Map<Writer, string>>;

interface Branch {
  readonly index: number;
  readonly schema: Schema;
  readonly writer: Writer;
}

/** Reasons are truncated, since those of nested unions contain each other. */
const REASON_LENGTH_MAX = 500;

/** Returns a writer that uses the first branch which holds the value. A float rounds, so it is tried last. */
export function unionWriter(
  schemas: readonly Schema[],
  compile: (branch: Schema) => Writer,
  failed: FailedBranches,
  report: Report,
): Writer {
  const branches = schemas
    .map((schema, index): Branch => ({ index, schema, writer: compile(schema) }))
    .toSorted((a, b) => Number(a.schema.kind === 'float') - Number(b.schema.kind === 'float'));
  return {
    expected: branches.map(({ writer }) => writer.expected).join(', or '),
    accepts: (value) => branches.some(({ writer }) => writer.accepts(value)),
    write(output, value: unknown) {
      const fitting = branches.filter(({ writer }) => writer.accepts(value));
      if (fitting.length === 1) return writeBranch(output, fitting[0] as Branch, value);
      reportIfConverted(writeFirstThatHolds(output, fitting, value, failed), fitting, value, report);
    },
  };
}

function writeBranch(output: Output, { index, writer }: Branch, value: unknown): void {
  output.long(index);
  writer.write(output, value as never);
}

function writeFirstThatHolds(
  output: Output,
  branches: readonly Branch[],
  value: unknown,
  failed: FailedBranches,
): Branch {
  const start = output.length;
  for (const branch of branches) {
    if (failed.get(value)?.has(branch.writer)) continue;
    try {
      writeBranch(output, branch, value);
      return branch;
    } catch (error) {
      if (!(error instanceof ValueError)) throw error;
      const reasons = failed.get(value) ?? new Map<Writer, string>();
      failed.set(value, reasons.set(branch.writer, error.describe().slice(0, REASON_LENGTH_MAX)));
      output.length = start;
    }
  }
  const reasons = branches.map(({ writer }) => failed.get(value)?.get(writer));
  throw new ValueError(`fits no branch of its union: ${reasons.join(' Or ')}`);
}

/** Warns if a logical type converted a value that a plain branch of the union would have kept as it is. */
function reportIfConverted(taken: Branch, fitting: readonly Branch[], value: unknown, report: Report): void {
  const logical = logicalOf(taken.schema);
  const plain = logical && fitting.find(({ schema }) => !logicalOf(schema));
  if (!plain || logical.fromStored(logical.toStored(value) as Long | Buffer) === value) return;
  const problem = `fits both ${nameOf(taken.schema)} and ${nameOf(plain.schema)}, and is written as the first`;
  report(problem, 'If that is wrong, change the order of the branches in its union.');
}
