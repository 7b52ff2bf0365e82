// Parses types as `system.columns` shows them.
import { QUOTED_NAME, QUOTED_TEXT, unquoted } from '../sql.js';

const TOKENS = new RegExp(`${QUOTED_TEXT}|${QUOTED_NAME}|[(),]`, 'gs');
const NAMED_ELEMENT = new RegExp(String.raw`^([\w.]+|${QUOTED_NAME})\s+(\w.*)$`, 's');

export interface ParsedType {
  readonly name: string;
  readonly parameters: readonly string[];
}

export function parseType(type: string): ParsedType {
  const [, name = '', inBrackets = ''] = /^(\w+)(?:\((.*)\))?$/s.exec(type) ?? [];
  return { name, parameters: inBrackets === '' ? [] : splitParameters(inBrackets) };
}

/** Parses a parameter such as `qty UInt8`. A parameter that is only a type has no name. */
export function parseElement(parameter: string): { readonly name?: string; readonly type: string } {
  const [, name, type = parameter] = NAMED_ELEMENT.exec(parameter) ?? [];
  return { name: name === undefined ? undefined : unquoted(name), type };
}

/** Splits at the commas that lie in no brackets or quotes. */
function splitParameters(text: string): string[] {
  const parameters: string[] = [];
  let depth = 0;
  let start = 0;
  for (const { 0: token, index } of text.matchAll(TOKENS)) {
    if (token === '(') depth++;
    if (token === ')') depth--;
    if (token !== ',' || depth > 0) continue;
    parameters.push(text.slice(start, index).trim());
    start = index + 1;
  }
  return [...parameters, text.slice(start).trim()];
}
