// A value does not say which branch of a union it is of, so the branches are tried in turn.
import type { Long, Output } from './binary.js';
import { Misfit } from './misfit.js';
import { logicalOf, nameOf, type Schema } from './schema.js';
import type { Report, Writer } from './type-writers.js';

/**
 * Why each object of the present record did not fit the branches that were tried. Without this, each level of a
 * recursive union would double the attempts.
 */
export type FailedBranches = Map<unknown, Map<Writer, string>>;

interface Branch {
  readonly index: number;
  readonly schema: Schema;
  readonly writer: Writer;
}

/** The reasons of nested unions contain each other. */
const REASON_LENGTH_MAX = 500;

/** Takes the first branch that holds the value. A float rounds, so it is the last resort. */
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
      if (!(error instanceof Misfit)) throw error;
      const reasons = failed.get(value) ?? new Map<Writer, string>();
      failed.set(value, reasons.set(branch.writer, error.describe().slice(0, REASON_LENGTH_MAX)));
      output.length = start;
    }
  }
  const reasons = branches.map(({ writer }) => failed.get(value)?.get(writer));
  throw new Misfit(`fits no branch of its union: ${reasons.join(' Or ')}`);
}

/** A logical type takes several forms of a value and gives back one, so it may take what another branch would keep. */
function reportIfConverted(taken: Branch, fitting: readonly Branch[], value: unknown, report: Report): void {
  const logical = logicalOf(taken.schema);
  const plain = logical && fitting.find(({ schema }) => !logicalOf(schema));
  if (!plain || logical.fromStored(logical.toStored(value) as Long | Buffer) === value) return;
  const problem = `fits both ${nameOf(taken.schema)} and ${nameOf(plain.schema)}, and is written as the first`;
  report(problem, 'If that is wrong, change the order of the branches in its union.');
}
