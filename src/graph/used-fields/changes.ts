// These functions find out whether a function may change its record, at any depth. Records can share an object,
// as the results of one flatMap call often do, so the order of calls matters to a step that may change one.
// Unlike in `only-reads.ts`, the function may return parts of the record. Every variable that the function
// declares is taken to hold such a part.
import type { AnyNode, CallExpression, Function as FunctionNode, NewExpression } from 'acorn';
import { CONVERSIONS, KEEPING_ASSIGNMENTS, READING_METHODS, SELECTING_METHODS } from './only-reads.js';
import { isOnlyRead, variablesOf } from './parameter.js';
import { fixedNameOf, isFunction, placesIn, type Place } from './syntax.js';

/** On built-in objects, these methods change neither their receiver nor their arguments. */
const HARMLESS_METHODS = new Set([
  ...READING_METHODS,
  ...SELECTING_METHODS,
  ...'concat entries flat get has isArray keys match parse repeat replace replaceAll stringify test values'.split(
    ' ',
  ),
]);
/** These methods pass an array's items to their first argument, which must therefore be written out. */
const CALLBACK_METHODS = new Set([
  'every',
  'filter',
  'find',
  'findIndex',
  'flatMap',
  'map',
  'reduce',
  'some',
]);
const HARMLESS_GLOBALS = new Set([...CONVERSIONS, 'Date', 'Error', 'Map', 'Set', 'parseFloat', 'parseInt']);
const PRIMITIVE_EXPRESSIONS = new Set(['BinaryExpression', 'TemplateLiteral', 'UnaryExpression']);

export function mayChangeRecord(parsed: FunctionNode): boolean {
  const variables = variablesOf(parsed, 0);
  if (!variables) return true;
  const ownNames = new Set(
    variables.filter((place) => isDeclared(place, parsed)).map(({ node }) => fixedNameOf(node, false)),
  );
  const isOwn = (node: AnyNode): boolean => node.type === 'Identifier' && ownNames.has(node.name);
  const mayHoldPart = (root: AnyNode): boolean =>
    placesIn([root], ({ type }) => !PRIMITIVE_EXPRESSIONS.has(type)).some(({ node }) => isOwn(node));

  return placesIn([...parsed.params, parsed.body]).some((place) => {
    const { node, role } = place;
    if (node.type === 'MemberExpression')
      return role !== 'callee' && !isOnlyRead(place) && mayHoldPart(node.object);
    if (node.type === 'CallExpression' || node.type === 'NewExpression')
      return !isHarmlessCall(node, isOwn) && mayHoldPart(node);
    if (node.type === 'TaggedTemplateExpression') return true;
    // A part that is kept outside the function can be changed through that other name.
    if (node.type === 'AssignmentExpression')
      return KEEPING_ASSIGNMENTS.has(node.operator) && !isOwn(node.left) && mayHoldPart(node.right);
    if (node.type === 'ForOfStatement')
      return node.left.type !== 'VariableDeclaration' && mayHoldPart(node.right);
    return false;
  });
}

/** Returns whether the variable stands in a list of parameters or on the left of a declaration. */
function isDeclared({ node, role, parent }: Place, parsed: FunctionNode): boolean {
  if (!parent) return node !== parsed.body;
  if (role === 'params' || role === 'param' || role === 'id') return true;
  const isInPattern =
    parent.node.type.endsWith('Pattern') || ['Property', 'RestElement'].includes(parent.node.type);
  return isInPattern && role !== 'right' && role !== 'key' && isDeclared(parent, parsed);
}

function isHarmlessCall(call: CallExpression | NewExpression, isOwn: (node: AnyNode) => boolean): boolean {
  const { callee } = call;
  const isGlobal = (node: AnyNode): boolean =>
    !isOwn(node) && HARMLESS_GLOBALS.has(fixedNameOf(node, false) ?? '');
  if (callee.type !== 'MemberExpression') return isGlobal(callee);
  const method = fixedNameOf(callee.property, callee.computed) ?? '';
  const [callback] = call.arguments;
  if (CALLBACK_METHODS.has(method))
    return callback !== undefined && (isFunction(callback) || isGlobal(callback));
  return HARMLESS_METHODS.has(method) || fixedNameOf(callee.object, false) === 'Math';
}
