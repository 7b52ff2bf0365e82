// These functions find the fields that one function reads of one parameter. They accept a few uses that
// cannot pass the record on, and give up at any other. Scopes are not resolved: an inner variable of the same
// name is declared somewhere, and that declaration is not among the accepted uses.
import type { AnyNode, Function as FunctionNode, ObjectPattern } from 'acorn';
import { fixedNameOf, placesIn, type Place } from './syntax.js';

/** A reading is all that a function does with a record. */
export interface Reading {
  readonly fields: readonly string[];
  /** Whether the function passes the record to its collector. */
  readonly emits: boolean;
}

export interface Positions {
  readonly record: number;
  /** The position of the collector, if the function is a handler. */
  readonly collector?: number;
}

/** These names can reach a parameter without naming it. */
const BACK_DOORS = new Set(['arguments', 'eval']);

/** Each method of a collector maps to the position of the record among its arguments. */
const EMITTED_ARGUMENTS = new Map([
  ['emit', 0],
  ['emitTo', 1],
]);

/** Returns undefined if the function may use any field. */
export function readingOf(parsed: FunctionNode, positions: Positions): Reading | undefined {
  const { params } = parsed;
  const variables = variablesOf(parsed, positions.record);
  if (!variables) return undefined;

  const declared = params[positions.record];
  const record = declared?.type === 'AssignmentPattern' ? declared.left : declared;
  if (!record) return { fields: [], emits: false };
  if (record.type === 'ObjectPattern') return checked(fieldsOfPattern(record), false);
  if (record.type !== 'Identifier') return undefined;

  const emitted = new Set(positions.collector === undefined ? [] : emittedBy(parsed, positions.collector));
  const uses = usesOf(record, variables);
  const reads = uses.filter(({ node }) => !emitted.has(node));
  return checked(reads.flatMap(fieldsReadAt), reads.length < uses.length);
}

/**
 * Lists each place at which a function names a variable. Returns undefined if the function can reach the
 * argument at this position other than through its parameter.
 */
export function variablesOf({ params, body }: FunctionNode, position: number): Place[] | undefined {
  if (params.slice(0, position + 1).some(({ type }) => type === 'RestElement')) return undefined;
  const variables = placesIn([...params, body]).filter(isVariable);
  return variables.some(({ node }) => BACK_DOORS.has(fixedNameOf(node, false) ?? '')) ? undefined : variables;
}

/** Returns the other places that have the name of this variable. */
export function usesOf(variable: AnyNode, variables: readonly Place[]): Place[] {
  const name = fixedNameOf(variable, false);
  return variables.filter(({ node }) => node !== variable && fixedNameOf(node, false) === name);
}

/** A name that every object inherits does not count, since its value may lead to the other fields. */
export function isDataField(name: string | undefined): name is string {
  return name !== undefined && !(name in Object.prototype);
}

function checked(fields: readonly (string | undefined)[], emits: boolean): Reading | undefined {
  return fields.every(isDataField) ? { fields, emits } : undefined;
}

/** Returns whether the node declares or refers to a variable, and is not the name of a property. */
function isVariable({ node, role, parent }: Place): boolean {
  if (node.type !== 'Identifier') return false;
  const isName = role === 'property' || role === 'key';
  return !(isName && parent && 'computed' in parent.node && !parent.node.computed);
}

/** Returns the fields that one use of the record reads. Undefined stands for any field. */
function fieldsReadAt({ role, parent }: Place): (string | undefined)[] {
  if (role === 'object' && parent?.node.type === 'MemberExpression' && isOnlyRead(parent)) {
    return [fixedNameOf(parent.node.property, parent.node.computed)];
  }
  if (
    role === 'init' &&
    parent?.node.type === 'VariableDeclarator' &&
    parent.node.id.type === 'ObjectPattern'
  ) {
    return fieldsOfPattern(parent.node.id);
  }
  return [undefined];
}

function fieldsOfPattern({ properties }: ObjectPattern): (string | undefined)[] {
  return properties.map((part) =>
    part.type === 'Property' ? fixedNameOf(part.key, part.computed) : undefined,
  );
}

/** Returns false if the member is changed, or is called, which passes its object as `this`. */
export function isOnlyRead({ role, parent }: Place): boolean {
  if (!parent) return true;
  const { node } = parent;
  if (node.type === 'ChainExpression') return isOnlyRead(parent);
  if (role === 'callee' || role === 'tag') return false;
  if (role === 'left') return node.type === 'BinaryExpression' || node.type === 'LogicalExpression';
  if (role === 'value') return parent.parent?.node.type !== 'ObjectPattern';
  if (node.type === 'UnaryExpression') return node.operator !== 'delete';
  return node.type !== 'UpdateExpression' && node.type !== 'ArrayPattern' && node.type !== 'RestElement';
}

/**
 * Returns the expressions that a handler passes to the collector at this position. Returns undefined if it uses
 * the collector's name in any other way, since it may then emit elsewhere, or mean something else by the name.
 */
export function emittedBy(handler: FunctionNode, position: number): (AnyNode | undefined)[] | undefined {
  const variables = variablesOf(handler, position);
  const collector = handler.params[position];
  if (!variables || !collector) return variables && [];
  if (collector.type !== 'Identifier') return undefined;

  const emitted: (AnyNode | undefined)[] = [];
  for (const { role, parent: member } of usesOf(collector, variables)) {
    const call = member?.role === 'callee' ? member.parent?.node : undefined;
    if (role !== 'object' || member?.node.type !== 'MemberExpression' || call?.type !== 'CallExpression') {
      return undefined;
    }
    const index = EMITTED_ARGUMENTS.get(fixedNameOf(member.node.property, member.node.computed) ?? '');
    if (index === undefined || call.arguments[0]?.type === 'SpreadElement') return undefined;
    emitted.push(call.arguments[index]);
  }
  return emitted;
}
