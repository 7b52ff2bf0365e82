// These functions parse a job's functions and walk their syntax trees. The text is only read, and never run.
import {
  parse,
  type AnyNode,
  type Function as FunctionNode,
  type ObjectExpression,
  type Options,
} from 'acorn';
import type { JobFunction } from '../../api/job-functions.js';

/** A longer function is not parsed, so that planning stays quick. */
const TEXT_LENGTH_MAX = 100_000;

/** A function's text comes without the class or method around it, which its names may refer to. */
const OPTIONS: Options = {
  ecmaVersion: 'latest',
  sourceType: 'module',
  allowSuperOutsideMethod: true,
  checkPrivateFields: false,
};

/** A place is a node, with the name of the member of its parent that holds it. */
export interface Place {
  readonly node: AnyNode;
  readonly role: string;
  readonly parent: Place | undefined;
}

/** Returns undefined for a class, and for a function that is bound, native, very long or not strict. */
export function parseFunction(given: JobFunction): FunctionNode | undefined {
  // The arguments of a function that is not strict can be reached from outside it.
  if (typeof given !== 'function' || Object.hasOwn(given, 'caller')) return undefined;
  const text = Function.prototype.toString.call(given);
  if (text.length > TEXT_LENGTH_MAX) return undefined;
  // A method's text is valid only inside an object.
  const literal = parseLiteral(`({ given: ${text} })`) ?? parseLiteral(`({ ${text} })`);
  const [property] = literal?.properties ?? [];
  return property?.type === 'Property' && isFunction(property.value) ? property.value : undefined;
}

function parseLiteral(text: string): ObjectExpression | undefined {
  try {
    const [statement] = parse(text, OPTIONS).body;
    const expression = statement?.type === 'ExpressionStatement' ? statement.expression : undefined;
    return expression?.type === 'ObjectExpression' ? expression : undefined;
  } catch {
    return undefined;
  }
}

export function isFunction<Node extends AnyNode>(node: Node): node is Node & FunctionNode {
  const { type } = node;
  return (
    type === 'ArrowFunctionExpression' || type === 'FunctionExpression' || type === 'FunctionDeclaration'
  );
}

/**
 * Lists all nodes from the roots down, but none inside a node that `enters` rejects. It follows every member
 * that holds a node, so that new syntax cannot hide one.
 */
export function placesIn(roots: readonly AnyNode[], enters = (_node: AnyNode): boolean => true): Place[] {
  const places = roots.map((node): Place => ({ node, role: '', parent: undefined }));
  for (const parent of places) {
    if (!enters(parent.node)) continue;
    for (const [role, member] of Object.entries(parent.node)) {
      for (const node of [member as unknown].flat()) if (isNode(node)) places.push({ node, role, parent });
    }
  }
  return places;
}

function isNode(value: unknown): value is AnyNode {
  return typeof (value as Partial<AnyNode> | null | undefined)?.type === 'string';
}

/** Returns the name of a property or of a member, or undefined if it is known only at run time. */
export function fixedNameOf(key: AnyNode, isComputed: boolean): string | undefined {
  if (key.type === 'Identifier') return isComputed ? undefined : key.name;
  if (key.type !== 'Literal') return undefined;
  return typeof key.value === 'string' || typeof key.value === 'number' ? String(key.value) : undefined;
}

/** Returns the object literals that a function returns, or undefined if it may return another value. */
export function returnedLiterals({ body, async, generator }: FunctionNode): ObjectExpression[] | undefined {
  if (async || generator) return undefined;
  const results =
    body.type === 'BlockStatement'
      ? placesIn([body], (node) => !isFunction(node)).flatMap(({ node }) =>
          node.type === 'ReturnStatement' ? [node.argument] : [],
        )
      : [body];
  const literals: ObjectExpression[] = [];
  for (const result of results) {
    if (result?.type === 'ConditionalExpression') results.push(result.consequent, result.alternate);
    else if (result?.type === 'ObjectExpression') literals.push(result);
    else return undefined;
  }
  return literals.length > 0 ? literals : undefined;
}
