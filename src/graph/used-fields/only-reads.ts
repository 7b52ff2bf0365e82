// These functions find out whether a function leaves a record as it is, at any depth, and keeps no object of
// it. Such a function can be given a record without a copy. Any field may hold an object, so each value that
// comes from the record is followed until an operator turns it into a primitive.
import type { AnyNode, Function as FunctionNode, Pattern } from 'acorn';
import { isOnlyRead, usesOf, variablesOf } from './parameter.js';
import { fixedNameOf, isFunction, placesIn, type Place } from './syntax.js';

/** On strings, numbers, dates and arrays, these methods change nothing and return no object of the record. */
export const READING_METHODS = new Set(
  `charAt charCodeAt endsWith getTime includes indexOf join lastIndexOf padEnd padStart split startsWith
  substring toFixed toISOString toLowerCase toString toUpperCase trim`.split(/\s+/),
);
/** These methods change nothing either, but may return an array's items. */
export const SELECTING_METHODS = new Set(['at', 'slice']);
export const CONVERSIONS = new Set(['String', 'Number', 'BigInt', 'Boolean']);
export const KEEPING_ASSIGNMENTS = new Set(['=', '||=', '&&=', '??=']);

/** With `mayReturnParts`, the result may hold objects of the record, since the caller does not keep it. */
export function onlyReads(parsed: FunctionNode, position: number, mayReturnParts: boolean): boolean {
  const variables = variablesOf(parsed, position);
  if (!variables) return false;
  const declared = new Set<AnyNode>();
  const follow = (pattern: Pattern): true => {
    for (const node of declaredBy(pattern)) declared.add(node);
    return true;
  };
  const parameter = parsed.params[position];
  if (parameter) follow(parameter);

  const isHarmless = (place: Place): boolean => {
    const { role, parent } = place;
    if (!parent) return place.node === parsed.body && mayReturnParts;
    const { node } = parent;
    if (role === 'test' || role === 'discriminant' || role === 'property' || role === 'key') return true;
    if (node.type === 'MemberExpression' || node.type === 'ChainExpression') {
      const method = calledMethodAt(parent);
      if (SELECTING_METHODS.has(method)) return parent.parent !== undefined && isHarmless(parent.parent);
      return READING_METHODS.has(method) || (isOnlyRead(parent) && isHarmless(parent));
    }
    if (['LogicalExpression', 'ConditionalExpression', 'ArrayExpression'].includes(node.type))
      return isHarmless(parent);
    if (node.type === 'VariableDeclarator') return role === 'init' && follow(node.id);
    if (node.type === 'ReturnStatement') return mayReturnParts && !isInInnerFunction(parent);
    return yieldsPrimitive(parent, role);
  };
  // The set grows while it is iterated, as values are assigned to further variables.
  for (const variable of declared) if (!usesOf(variable, variables).every(isHarmless)) return false;
  return true;
}

function declaredBy(pattern: Pattern): AnyNode[] {
  const isBinding = ({ role, parent }: Place): boolean =>
    !parent || (role !== 'key' && role !== 'right' && isBinding(parent));
  return placesIn([pattern])
    .filter((place) => place.node.type === 'Identifier' && isBinding(place))
    .map(({ node }) => node);
}

/** Returns the empty string unless a method of a fixed name is called here. */
function calledMethodAt({ node, role }: Place): string {
  if (role !== 'callee' || node.type !== 'MemberExpression') return '';
  return fixedNameOf(node.property, node.computed) ?? '';
}

/** Returns whether the expression uses its operand of this role only to compute a primitive. */
function yieldsPrimitive({ node, role: ownRole }: Place, role: string): boolean {
  if (node.type === 'BinaryExpression') return node.operator !== 'instanceof';
  if (node.type === 'UnaryExpression') return true;
  if (node.type === 'TemplateLiteral') return ownRole !== 'quasi';
  if (node.type === 'AssignmentExpression')
    return role === 'right' && !KEEPING_ASSIGNMENTS.has(node.operator);
  if (node.type !== 'CallExpression' || role !== 'arguments') return false;
  const { callee } = node;
  if (callee.type === 'MemberExpression') return fixedNameOf(callee.object, false) === 'Math';
  return CONVERSIONS.has(fixedNameOf(callee, false) ?? '');
}

function isInInnerFunction({ parent }: Place): boolean {
  return parent !== undefined && (isFunction(parent.node) || isInInnerFunction(parent));
}
