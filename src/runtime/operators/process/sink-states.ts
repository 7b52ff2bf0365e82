import { checkOptionNames, describeValue } from '../../../api/checks.js';
import type { Sink } from '../../../api/sink.js';
import { InputError } from '../../../support/errors.js';
import { OperatorElements } from './state/operator-state.js';
import { operatorSpec } from './state/options.js';

const KINDS = new Map([
  ['list', 'operator-list'],
  ['union', 'union'],
]);

/** Returns the operator states that a sink declares, still empty. */
export function sinkStates({ states = {} }: Sink<unknown>): OperatorElements[] {
  if (typeof states !== 'object' || states === null || Array.isArray(states)) {
    throw new InputError(
      `A sink's states are like { buffer: { kind: 'list' } }, not ${describeValue(states)}.`,
    );
  }
  return Object.entries(states).map(([name, declared]) => {
    checkOptionNames(declared, ['kind', 'version', 'migrate'], `The state "${name}"`);
    const { kind, ...versioning } = declared;
    const storedKind = KINDS.get(kind);
    if (storedKind) return new OperatorElements(operatorSpec(name, storedKind, versioning));
    throw new InputError(
      `The state "${name}": kind must be 'list' or 'union', but is ${describeValue(kind)}.`,
    );
  });
}
