// These functions read the code that a job gave one step. A reading is undefined if that code may use any
// field of a record.
import type { AnyNode, Function as FunctionNode, ObjectExpression } from 'acorn';
import type { JobFunction, RecordReader } from '../../api/job-functions.js';
import { mayChangeRecord } from './changes.js';
import { onlyReads } from './only-reads.js';
import { isDataField, readingOf, type Reading } from './parameter.js';
import { fixedNameOf, isFunction, parseFunction, returnedLiterals } from './syntax.js';

export function readingOfAll(readers: readonly RecordReader[] | undefined): Reading | undefined {
  return readers && combined(readers.map(readingOfOne));
}

function readingOfOne(reader: RecordReader): Reading | undefined {
  if ('field' in reader)
    return isDataField(reader.field) ? { fields: [reader.field], emits: false } : undefined;
  const parsed = parseFunction(reader.read);
  return parsed && readingOf(parsed, { record: reader.position });
}

/** Returns whether the readers change nothing in a record, and keep no object of it. */
export function allOnlyRead(readers: readonly RecordReader[] | undefined, mayReturnParts: boolean): boolean {
  return allFunctionsPass(readers, (parsed, position) => onlyReads(parsed, position, mayReturnParts));
}

/** Returns whether the readers change nothing in a record. They may return parts of it. */
export function noneChanges(readers: readonly RecordReader[] | undefined): boolean {
  return allFunctionsPass(readers, (parsed) => !mayChangeRecord(parsed));
}

/** A field's name passes any test. Unknown readers, and a function that cannot be parsed, pass none. */
function allFunctionsPass(
  readers: readonly RecordReader[] | undefined,
  test: (parsed: FunctionNode, position: number) => boolean,
): boolean {
  const passes = (reader: RecordReader): boolean => {
    if ('field' in reader) return true;
    const parsed = parseFunction(reader.read);
    return parsed !== undefined && test(parsed, reader.position);
  };
  return readers?.every(passes) ?? false;
}

/** Reads the handler of this name, if it is written out in each object literal that `setUp` returns. */
export function readingOfHandler(setUp: JobFunction, name: string): Reading | undefined {
  const parsed = parseFunction(setUp);
  const readingIn = (literal: ObjectExpression): Reading | undefined => {
    const handler = handlersIn(literal)?.get(name);
    return handler && isFunction(handler) ? readingOf(handler, { record: 0, collector: 1 }) : undefined;
  };
  const literals = parsed && returnedLiterals(parsed);
  return literals && combined(literals.map(readingIn));
}

/** Returns the literal's values by name, or undefined if they are not certain. */
export function handlersIn({ properties }: ObjectExpression): Map<string, AnyNode> | undefined {
  const handlers = new Map<string, AnyNode>();
  for (const property of properties) {
    // A spread or a computed name may replace a handler, and so may an accessor, also an inherited one.
    if (property.type !== 'Property' || property.kind !== 'init') return undefined;
    const name = fixedNameOf(property.key, property.computed);
    if (name === undefined || name === '__proto__') return undefined;
    handlers.set(name, property.value);
  }
  return handlers;
}

function combined(readings: readonly (Reading | undefined)[]): Reading | undefined {
  if (!readings.every((reading) => reading !== undefined)) return undefined;
  return { fields: readings.flatMap(({ fields }) => fields), emits: readings.some(({ emits }) => emits) };
}
