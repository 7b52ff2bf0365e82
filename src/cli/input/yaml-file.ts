import {
  isAlias,
  isMap,
  isNode,
  isScalar,
  isSeq,
  LineCounter,
  parseAllDocuments,
  visit,
  type Document,
  type YAMLError,
  type YAMLMap,
} from 'yaml';
import type { Path } from '../../config/resolve/layer.js';
import { InputError, messageOf } from '../../support/errors.js';
import { kubectlDifferences } from './kubectl-differences.js';
import { readTextFile } from './text-file.js';

const ALIASES_MAX = 100;
const DEPTH_MAX = 50;

export interface YamlDocument {
  readonly value: unknown;
  /** Returns the `file:line` of a field or, if it is absent, of its nearest ancestor. */
  readonly locate: (path: Path) => string;
  /** Returns the value again, with `read` deciding what each unquoted scalar means. Nulls stay. */
  readonly reread: (read: (written: string, value: unknown) => unknown) => unknown;
  /** Returns a message for each place that kubectl reads differently. */
  readonly kubectlDifferences: () => string[];
}

type Locator = (offset: number | undefined) => string;

/** Returns each document of the file that is not empty. */
export function readYamlFile(file: string): YamlDocument[] {
  return parseYaml(readTextFile(file), file);
}

export function parseYaml(text: string, file: string): YamlDocument[] {
  const lineCounter = new LineCounter();
  const at: Locator = (offset) => `${file}:${lineCounter.linePos(offset ?? 0).line}`;
  // The library's check for repeated keys takes quadratic time, so `checkShape` does that.
  const options = {
    lineCounter,
    merge: true,
    uniqueKeys: false,
    prettyErrors: false,
    logLevel: 'error',
  } as const;

  return parseAllDocuments(text, options)
    .map((document): YamlDocument => {
      const [error] = [...document.errors, ...document.warnings];
      if (error) throw new InputError(`${at(error.pos[0])}: This is not valid YAML. ${explain(error, text)}`);
      checkShape(document, at);
      return {
        value: toValue(document, at),
        locate: (path) => at(offsetOf(document, path)),
        reread: (read) => toValue(withPlainValues(document, read), at),
        kubectlDifferences: () =>
          kubectlDifferences(document, text).map(({ offset, message }) => `${at(offset)}: ${message}`),
      };
    })
    .filter(({ value }) => value !== null);
}

/** Text that was copied from a web page may hold no-break spaces, which look like plain ones. */
function explain({ message, pos }: YAMLError, text: string): string {
  const hasNoBreakSpace = text.slice(...pos).includes('\u00A0');
  return hasNoBreakSpace ? 'Replace the no-break spaces (U+00A0) with plain ones.' : `${message}.`;
}

function checkShape(document: Document, at: Locator): void {
  let aliases = 0;
  visit(document, {
    Node(_, node, ancestors) {
      const refuse = (reason: string): never => {
        throw new InputError(`${at(node.range?.[0])}: ${reason}`);
      };
      // Each level of a mapping is two ancestors: the mapping and the pair.
      if (ancestors.length > 2 * DEPTH_MAX)
        refuse(`This is nested deeper than the limit of ${DEPTH_MAX} levels.`);
      if (isAlias(node) && ++aliases > ALIASES_MAX)
        refuse(`There are more aliases than the limit of ${ALIASES_MAX}.`);
      if (isMap(node)) checkKeys(node, at);
    },
  });
}

function checkKeys(map: YAMLMap, at: Locator): void {
  const seen = new Set<string>();
  for (const { key } of map.items) {
    if (!isScalar(key)) throw new InputError(`${at(map.range?.[0])}: A key must be plain text.`);
    const name = String(key.value);
    if (seen.has(name)) throw new InputError(`${at(key.range?.[0])}: ${name} appears twice. Keep one.`);
    seen.add(name);
  }
}

function toValue(document: Document, at: Locator): unknown {
  try {
    return document.toJS({ maxAliasCount: ALIASES_MAX });
  } catch (error) {
    throw new InputError(`${at(document.range?.[0])}: The aliases cannot be expanded. ${messageOf(error)}.`);
  }
}

function withPlainValues(document: Document, read: (written: string, value: unknown) => unknown): Document {
  const copy = document.clone();
  visit(copy, {
    Scalar(place, node) {
      if (place === 'key' || node.type !== 'PLAIN' || node.tag || node.value === null) return;
      node.value = read(node.source ?? '', node.value);
    },
  });
  return copy;
}

function offsetOf(document: Document, path: Path): number | undefined {
  let node: unknown = document.contents;
  let offset = document.contents?.range?.[0];
  for (const name of path) {
    const item: unknown = isSeq(node) ? node.items[Number(name)] : undefined;
    if (isNode(item)) {
      offset = item.range?.[0];
      node = item;
      continue;
    }
    if (!isMap(node)) break;
    const pair = node.items.find(({ key }) => isScalar(key) && String(key.value) === name);
    if (!isScalar(pair?.key)) break;
    offset = pair.key.range?.[0];
    node = pair.value;
  }
  return offset;
}
