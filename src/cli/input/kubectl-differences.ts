// Finds where kubectl reads a document differently from YAML 1.2, which the CLI follows.
import { isDeepStrictEqual } from 'node:util';
import { isAlias, isMap, isScalar, isSeq, type Document, type Scalar, type YAMLMap } from 'yaml';
import { asKubectlNames, asKubectlReads } from './kubectl-scalars.js';
import { syntaxDifferences, type Difference } from './kubectl-syntax.js';

const STRING_TAG = 'tag:yaml.org,2002:str';

/** `text` is the content of the whole file. */
export function kubectlDifferences(document: Document, text: string): Difference[] {
  if (isJson(text)) return [];
  return [...syntaxDifferences(document, text), ...differencesIn(document.contents, [], document)];
}

/** kubectl has another parser for a file that is JSON. */
function isJson(text: string): boolean {
  try {
    JSON.parse(text);
    return true;
  } catch {
    return false;
  }
}

/** Aliases are skipped, since their anchors are reported. */
function* differencesIn(node: unknown, path: readonly string[], document: Document): Generator<Difference> {
  if (isScalar(node)) yield* differenceOfValue(node, path.join('.'));
  if (isSeq(node)) {
    for (const [index, item] of node.items.entries())
      yield* differencesIn(item, [...path, String(index)], document);
  }
  if (!isMap(node)) return;
  yield* differencesOfMerge(node, path, document);
  for (const { key, value } of node.items) {
    if (!isScalar(key)) continue;
    if (!isMergeKey(key)) yield* differenceOfKey(key, path);
    yield* differencesIn(value, isMergeKey(key) ? path : [...path, String(key.value)], document);
  }
}

function* differenceOfValue(node: Scalar, field: string): Generator<Difference> {
  const { source = '', value, tag, type, range } = node;
  const offset = range?.[0];
  if (tag === STRING_TAG || tag === '!' || (type !== 'PLAIN' && !tag)) return;
  if (typeof value === 'object' && value !== null) {
    yield {
      offset,
      message: `${field} is not plain data, so kubectl sends something else. Write it as text, in quotes.`,
    };
    return;
  }
  const sent = asKubectlReads(source);
  if (typeof sent === 'number' && !Number.isFinite(sent)) {
    yield { offset, message: `${field} is ${source}, which kubectl cannot send. Put it in quotes.` };
  } else if (sent !== value) {
    const [here, there] = [JSON.stringify(value), JSON.stringify(sent)];
    const advice =
      typeof value === 'string' || typeof sent === 'string' ? `"${source}" in quotes` : `${here} or ${there}`;
    const message = `${field} is ${here} here, but kubectl reads ${source} as ${there}. Write ${advice}.`;
    yield { offset, message };
  }
}

function* differenceOfKey(key: Scalar, path: readonly string[]): Generator<Difference> {
  const { source = '', value, tag, type, range } = key;
  if (type !== 'PLAIN' || tag === STRING_TAG) return;
  const sent = asKubectlNames(source);
  if (sent === String(value)) return;
  const reading = sent === undefined ? 'refuses it' : `reads it as "${sent}"`;
  const message = `The key ${[...path, source].join('.')} is "${String(value)}" here, but kubectl ${reading}. Write "${source}" in quotes.`;
  yield { offset: range?.[0], message };
}

/** kubectl applies `<<` where it stands, so what is merged overwrites the keys above it. */
function* differencesOfMerge(
  map: YAMLMap,
  path: readonly string[],
  document: Document,
): Generator<Difference> {
  const index = map.items.findIndex(({ key }) => isMergeKey(key));
  if (index < 1) return;
  const merge = map.items[index];
  const sources = isSeq(merge?.value) ? merge.value.items : [merge?.value];
  const toJs = (node: unknown): unknown =>
    isAlias(node) || isMap(node) || isSeq(node) || isScalar(node) ? node.toJS(document) : null;
  const merged = new Map(sources.toReversed().flatMap((source) => Object.entries(toJs(source) ?? {})));
  for (const { key, value } of map.items.slice(0, index)) {
    if (!isScalar(key)) continue;
    const name = String(key.value);
    if (!merged.has(name) || isDeepStrictEqual(merged.get(name), toJs(value))) continue;
    const message = `${[...path, name].join('.')} holds here, but for kubectl the "<<" below overwrites it. Move "<<" to the top of its group.`;
    yield { offset: key.range?.[0], message };
  }
}

function isMergeKey(key: unknown): boolean {
  return isScalar(key) && key.type === 'PLAIN' && key.source === '<<';
}
