// Finds syntax that YAML 1.2 allows, and that kubectl rejects or reads differently.
import { isCollection, isScalar, isSeq, visit, type Document, type Node } from 'yaml';

export interface Difference {
  readonly offset: number | undefined;
  readonly message: string;
}

type Rule = readonly [pattern: RegExp, message: (found: string) => string];

const TEXT_RULES: readonly Rule[] = [
  [/[\u0085\u2028\u2029]/, (found) => `kubectl ends a line at the character ${escapeAdvice(found)}`],
  [
    /[^\t\n\r\x20-\x7E\x85\xA0-\uD7FF\uE000-\uFFFD\u{10000}-\u{10FFFF}]/u,
    (found) => `kubectl refuses the character ${escapeAdvice(found)}`,
  ],
  [
    /^---[ \t]+[^#\s]/m,
    () => 'kubectl takes nothing after "---" on its line. Move the rest to the next line.',
  ],
  [/^%YAML 1\.2/m, () => 'kubectl refuses "%YAML 1.2". Remove the line.'],
  [/^\t[ \t]*$/m, () => 'kubectl refuses a tab on an empty line. Remove it.'],
];

export function syntaxDifferences(document: Document, text: string): Difference[] {
  const differences = TEXT_RULES.flatMap(([pattern, message]): Difference[] => {
    const match = pattern.exec(text);
    return match ? [{ offset: match.index, message: message(match[0]) }] : [];
  });
  visit(document, {
    Node(_, node, ancestors) {
      const parent = ancestors.findLast(isCollection);
      const message = problemOf(node, text, parent?.flow === true, isSeq(ancestors.at(-1)));
      if (message !== undefined) differences.push({ offset: node.range?.[0], message });
    },
  });
  return differences;
}

function problemOf(node: Node, text: string, isInBrackets: boolean, isItem: boolean): string | undefined {
  const [start = 0, end = 0] = node.range ?? [];
  if (/[^\w-]/.test(node.anchor ?? '')) {
    return `kubectl refuses the anchor &${node.anchor}. Use only letters, digits, "-" and "_".`;
  }
  if (isItem && !isInBrackets && /- *\t *$/.test(text.slice(Math.max(0, start - 10), start))) {
    return 'kubectl refuses a tab after "-". Use a space.';
  }
  if (!isScalar(node)) {
    const isPlainData = node.tag === undefined || /:(map|seq)$/.test(node.tag);
    return isPlainData ? undefined : `kubectl ignores the tag ${node.tag}. Remove it.`;
  }
  const written = text.slice(start, end);
  if (node.type === 'PLAIN' && isInBrackets && /\?|^:/.test(written)) {
    return `kubectl does not read ${written} as text between brackets. Put it in quotes.`;
  }
  if (node.type === 'QUOTE_DOUBLE' && /\\\/|\\u[dD][89a-fA-F]/.test(written.replaceAll('\\\\', ''))) {
    return 'kubectl refuses the escapes "\\/" and "\\uD800" to "\\uDFFF". Write the character itself.';
  }
  if (node.type?.startsWith('BLOCK') && /^[|>](?![-+]?\d)[^\n]*\n[ \n]*\t/.test(written)) {
    return 'kubectl refuses text that begins with a tab. Give the indentation, as in "|2".';
  }
  return undefined;
}

function escapeAdvice(character: string): string {
  const code = character.charCodeAt(0).toString(16).toUpperCase().padStart(4, '0');
  return `U+${code}. Remove it, or write "\\u${code}" in double quotes.`;
}
