// Parses Flink's `config.yaml`, which is real YAML.
import { isAlias, isMap, isNode, isScalar, isSeq, LineCounter, parseDocument, type ErrorCode } from 'yaml';
import { InputError } from '../../support/errors.js';
import type { ConfLine, LineLocator } from './flink-conf.js';
import { requireFewSettings } from './lines.js';

const DEPTH_MAX = 20;

/** These messages replace the library's own, which may quote the file. */
const ADVICE: Partial<Record<ErrorCode, string>> = {
  TAB_AS_INDENT: 'Indent with spaces, not with tabs.',
  MULTIPLE_DOCS: 'Keep all settings in one document.',
  MISSING_CHAR: 'A colon, a quote or a bracket is missing.',
};
const USUAL_ADVICE =
  'Check its indentation, and put a value that holds ": " or starts with a symbol in quotes.';

export function parseNestedConf(text: string, locate: LineLocator): ConfLine[] {
  const lineCounter = new LineCounter();
  const lineAt = (offset = 0): number => lineCounter.linePos(offset).line;
  // The failsafe schema has no types, so `off` stays a word and `1.0` keeps its digits.
  const options = {
    lineCounter,
    schema: 'failsafe',
    uniqueKeys: false,
    prettyErrors: false,
    logLevel: 'error',
  } as const;
  // Text from a web page is indented with no-break spaces.
  const document = parseDocument(text.replaceAll('\u00A0', ' '), options);
  const [error] = [...document.errors, ...document.warnings];
  if (error) {
    const advice = ADVICE[error.code] ?? USUAL_ADVICE;
    throw new InputError(`${locate(lineAt(error.pos[0]))}: This is not valid YAML. ${advice}`);
  }

  const settings: ConfLine[] = [];
  let visits = 0;
  const collect = (written: unknown, path: readonly string[], line: number): void => {
    const invalid = (reason: string): InputError => new InputError(`${locate(line)}: ${reason}`);
    // Aliases can multiply a short file.
    requireFewSettings(++visits, locate(line));
    if (path.length > DEPTH_MAX)
      throw invalid(`This is nested deeper than the limit of ${DEPTH_MAX} levels.`);
    const node = isAlias(written) ? written.resolve(document) : written;
    if (isAlias(written) && !node) throw invalid('Put a value that starts with "*" in quotes.');
    if (!isMap(node)) {
      settings.push({ key: path.join('.'), text: textOf(node), line });
      return;
    }
    for (const { key, value } of node.items) {
      const keyLine = isNode(key) ? lineAt(key.range?.[0]) : line;
      const name = textOf(key);
      // YAML would take a line that has lost its colon for the rest of the value above it.
      if (isScalar(value) && value.type === 'PLAIN' && swallowsLine(text, value.range)) {
        throw new InputError(`${locate(keyLine + 1)}: This line is not a setting. Write "key: value".`);
      }
      collect(value, name === '<<' ? path : [...path, name], keyLine);
    }
  };
  collect(document.contents, [], 1);
  return settings;
}

/** A value may continue over several lines only if it is a list of options, each with a dash in front. */
function swallowsLine(text: string, range: readonly number[] | null | undefined): boolean {
  return /\n *[^-\s]/.test(text.slice(range?.[0], range?.[1]));
}

function textOf(node: unknown): string {
  if (isSeq(node)) return node.items.map(textOf).join(';');
  return isScalar(node) && typeof node.value === 'string' ? node.value.trim() : '';
}
