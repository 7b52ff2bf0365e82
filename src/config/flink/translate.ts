// Translates the Flink keys of one source to values of the spec.
import { readLayer, type Layer } from '../resolve/layer.js';
import { fieldAt } from '../spec/fields.js';
import { nest } from '../resolve/resolve.js';
import type { FlinkEntry, FlinkSource } from './entry.js';
import type { FlinkKey } from './key.js';
import { FLINK_KEYS, KEY_NAMES } from './keys.js';
import type { ReadResult } from './readers.js';
import { noEffect, unusedKeyWarnings } from './unused-keys.js';
import { ZOOKEEPER_KEYS } from './zookeeper-keys.js';

/**
 * Only such a value is shown in a message. Any other may include another setting on the same line, or a URL
 * with a password.
 */
const SAFE_TO_SHOW = /^([-+.,\p{L}\d_ ]{1,30}|\w+:\/\/[-.\w]{0,80}(:\d+)?(\/[-./\w]{0,80})?)$/u;
const REPORTER_KEY = /^metrics\.reporter\.([^.]+)\.(port|class|factory\.class)$/;

/** A `Translated` is an entry that sets a field or a secret. */
export interface Translated {
  readonly key: FlinkKey;
  readonly entry: FlinkEntry;
  readonly value: unknown;
}

export interface Translation {
  readonly values: Translated[];
  readonly warnings: string[];
  readonly problems: string[];
}

export function translate({ entries }: FlinkSource, { usesZooKeeper = false } = {}): Translation {
  const translation: Translation = { values: [], warnings: [], problems: [] };
  const { values, warnings, problems } = translation;
  const byKey = latestByKey(withReporterRenamed(entries), warnings);

  for (const key of FLINK_KEYS) {
    if (!usesZooKeeper && ZOOKEEPER_KEYS.includes(key)) continue;
    const [entry, ...outranked] = key.names.flatMap((name) => byKey.get(name) ?? []);
    if (!entry) continue;
    const differing = outranked.filter(({ text }) => text !== entry.text);
    if (differing.length > 0) warnings.push(noEffect(differing, `${entry.name} outranks it.`));

    const { value, field, warning, error } = read(key, entry, (name) => byKey.get(name)?.text);
    if (error !== undefined) problems.push(`${entry.at}: ${entry.name} ${error}`);
    if (warning !== undefined) warnings.push(noEffect([entry], warning));
    if (value !== undefined) values.push({ key: field ? { ...key, field } : key, entry, value });
  }
  const unread = usesZooKeeper
    ? []
    : ZOOKEEPER_KEYS.flatMap(({ names }) => names.flatMap((name) => byKey.get(name) ?? []));
  if (unread.length > 0)
    warnings.push(noEffect(unread, 'That needs high-availability: zookeeper, on plain hosts.'));
  warnings.push(...unusedKeyWarnings([...byKey.values()].filter(({ key }) => !KEY_NAMES.has(key))));
  return translation;
}

export function layerOf({ key: { field }, entry, value }: Translated): Layer {
  return {
    origin: entry.origin,
    values: field === undefined ? {} : nest([{ path: field.split('.'), value }]),
    locate: () => `${entry.at}: ${entry.name}`,
  };
}

/** The result's `error` completes a sentence that starts with the entry's name. */
function read(key: FlinkKey, entry: FlinkEntry, textOf: (key: string) => string | undefined): ReadResult {
  const { text } = entry;
  if (text === '') return { error: 'has no value. Give it one, or remove it.' };
  if (text.includes('\uFFFD')) return { error: 'has a value that is not UTF-8 text. Save it as UTF-8.' };
  if (/\$\{\w+[}:]/.test(text))
    return { error: 'has a ${...} in its value, which nothing fills in. Write it out.' };

  const mustBe = (expects: string): ReadResult => ({ error: `must be ${expects}${butIs(key, text)}.` });
  const reading = key.reader.read(text, textOf);
  if (!reading) return mustBe(key.reader.expects);
  if (reading.error !== undefined) return { error: `is refused${butIs(key, text, ' as')}. ${reading.error}` };
  const { value, field = key.field } = reading;
  const { problems } = readLayer(layerOf({ key: { ...key, field }, entry, value }).values);
  const expects = problems[0] && fieldAt(problems[0].path)?.meta.expects;
  return problems[0] ? mustBe(expects ?? key.reader.expects) : reading;
}

function butIs({ secretVariable }: FlinkKey, text: string, lead = ', but is'): string {
  return SAFE_TO_SHOW.test(text) && secretVariable === undefined ? `${lead} ${JSON.stringify(text)}` : '';
}

function latestByKey(entries: readonly FlinkEntry[], warnings: string[]): Map<string, FlinkEntry> {
  const byKey = new Map<string, FlinkEntry>();
  const replaced = new Map<string, FlinkEntry>();
  for (const entry of entries) {
    const earlier = byKey.get(entry.key);
    if (earlier && earlier.text !== entry.text && KEY_NAMES.has(entry.key)) replaced.set(entry.key, earlier);
    byKey.set(entry.key, entry);
  }
  for (const [key, earlier] of replaced) {
    warnings.push(noEffect([earlier], `It is set again at ${byKey.get(key)?.at}, which counts.`));
  }
  return byKey;
}

/**
 * Users name their metric reporters freely. This renames the Prometheus reporter to `prom`, the only name
 * that the table knows.
 */
export function withReporterRenamed(entries: readonly FlinkEntry[]): FlinkEntry[] {
  const classes = new Map<string, string>();
  for (const { key, text } of entries) {
    const [, reporter, option] = REPORTER_KEY.exec(key) ?? [];
    if (reporter !== undefined && option !== 'port') classes.set(reporter, text);
  }
  return entries.map((entry) => {
    const [, reporter, option] = REPORTER_KEY.exec(entry.key) ?? [];
    if (reporter === undefined) return entry;
    const isPrometheus =
      classes.get(reporter)?.includes('PrometheusReporter') ?? /^prom(etheus)?$/i.test(reporter);
    return { ...entry, key: `metrics.reporter.${isPrometheus ? 'prom' : `other-${reporter}`}.${option}` };
  });
}
