// These functions find the steps whose every record is an object literal that the job's code cannot reach
// again. Such an object needs no copy, although the values of its fields may.
import type { AnyNode, Function as FunctionNode, ObjectExpression } from 'acorn';
import type { Operation } from '../../api/graph.js';
import type { JobFunction } from '../../api/job-functions.js';
import { emittedBy } from './parameter.js';
import { handlersIn } from './readers.js';
import { fixedNameOf, isFunction, parseFunction, returnedLiterals } from './syntax.js';

/** Each handler that can emit maps to the position of its collector. */
const COLLECTOR_POSITIONS = { onRecord: 1, onFirst: 1, onSecond: 1, onBroadcast: 1, onTimer: 1, onEnd: 0 };

export function emitsFreshObjects(operation: Operation): boolean {
  if (operation.kind === 'process')
    return operation.givenSetUp !== undefined && handlersEmitLiterals(operation.givenSetUp);
  const [reader] = (operation.kind === 'map' && operation.readers) || [];
  return (
    reader !== undefined && 'read' in reader && (literalsOf(reader.read)?.every(isPlainLiteral) ?? false)
  );
}

function literalsOf(given: JobFunction): ObjectExpression[] | undefined {
  const parsed = parseFunction(given);
  return parsed && returnedLiterals(parsed);
}

function handlersEmitLiterals(setUp: JobFunction): boolean {
  const all = literalsOf(setUp)?.map(handlersIn) ?? [undefined];
  return all.every(
    (handlers) =>
      handlers !== undefined &&
      Object.entries(COLLECTOR_POSITIONS).every(([name, position]) => {
        const handler = handlers.get(name);
        return handler === undefined || (isFunction(handler) && emitsLiterals(handler, position));
      }),
  );
}

function emitsLiterals(handler: FunctionNode, position: number): boolean {
  return emittedBy(handler, position)?.every(isPlainLiteral) ?? false;
}

/** An accessor would run later, and `__proto__` would give the object inherited fields. */
function isPlainLiteral(node: AnyNode | undefined): boolean {
  if (node?.type !== 'ObjectExpression') return false;
  return node.properties.every(
    (part) =>
      part.type === 'SpreadElement' ||
      (part.kind === 'init' && (fixedNameOf(part.key, part.computed) ?? '__proto__') !== '__proto__'),
  );
}
