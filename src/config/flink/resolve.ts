// Flink's keys are a second way to write settings. Each key is translated to a field of the spec, ranked
// among the other layers and resolved with them. No key is ignored silently: one that has no effect causes a
// warning.
import { fieldAt } from '../spec/fields.js';
import { ONLY_ON_HOSTS } from '../spec/high-availability.js';
import { readLayer, type Layer } from '../resolve/layer.js';
import { isMapping } from '../mapping.js';
import { mergeTemplates, withoutNulls } from '../pods/pod-template.js';
import { throwIfAny, resolveSettings, type Resolved } from '../resolve/resolve.js';
import { leavesOf, type FlinkEntry, type FlinkSource } from './entry.js';
import { passedLayerOf, sortForFlink, type PassedEntry } from './pass-through.js';
import { ENCRYPTION_KEYS } from './s3-keys.js';
import { layerOf, translate, type Translated, type Translation } from './translate.js';
import { noEffect } from './unused-keys.js';

const FIELD = 'flinkConfiguration';

export type RunTarget = 'local' | 'cluster';

export interface FlinkResolved extends Resolved {
  readonly warnings: readonly string[];
  /**
   * `secrets` has the S3 credentials, by variable name. They are kept out of the settings, which get stored.
   */
  readonly secrets: ReadonlyMap<string, string>;
}

/** A `RankedSource` is one source of settings, split into its typed fields and its Flink keys. */
interface RankedSource {
  readonly typed: readonly Layer[];
  readonly isShared?: boolean;
  readonly forFields: FlinkSource;
  readonly forFlink: readonly PassedEntry[];
  readonly rejected: readonly string[];
}

/**
 * Resolves sources that are given highest first. A layer's `flinkConfiguration` ranks just below its typed
 * fields.
 */
export function resolveWithFlink(ranked: readonly (Layer | FlinkSource)[], target: RunTarget): FlinkResolved {
  const isForFlink = namesFlink(ranked);
  const divided = ranked.map((part) => divide(part, isForFlink));
  throwIfAny(divided.flatMap(({ rejected }) => rejected));
  const translateAll = (usesZooKeeper: boolean): (Translation & RankedSource)[] =>
    divided.map((part) => ({ ...part, ...translate(part.forFields, { usesZooKeeper }) }));
  const plain = translateAll(false);
  const forZooKeeper = zooKeeperRequests(
    plain.flatMap(({ typed, values }) => [...typed, ...values.map(layerOf)]),
  );
  if (target === 'cluster' || isForFlink) throwIfAny(forZooKeeper);
  const parts = forZooKeeper.length > 0 ? translateAll(true) : plain;
  const translated = parts.flatMap(({ values }) => values);
  throwIfAny([
    ...parts.flatMap(({ problems }) => problems),
    ...(target === 'cluster' ? secretProblems(translated) : []),
  ]);

  const layersWith = (counts: (value: Translated) => boolean): Layer[] =>
    parts.reduce<Layer[]>((higher, { typed, values, forFlink, isShared }) => {
      const own = values.filter(counts).map((value) => ({ ...layerOf(value), isShared }));
      const layers = [...higher, ...typed, ...own];
      const passed = forFlink.filter(
        ({ field }) => field === undefined || valueIn(layers, field) === undefined,
      );
      return [...layers, ...passed.toReversed().map(passedLayerOf)];
    }, []);
  const inactive = findInactive(
    translated,
    layersWith(() => true),
  );
  const resolved = resolveSettings(layersWith((value) => !inactive.has(value)));
  const warnings = [
    ...parts.flatMap((part) => part.warnings),
    ...parts.flatMap(({ values }) => inactiveWarnings(values, inactive)),
    ...(target === 'cluster' ? parallelismWarnings(translated, resolved) : []),
    ...(target === 'cluster' ? encryptionWarnings(translated) : []),
  ];
  return { ...resolved, warnings, secrets: secretsAmong(translated) };
}

/**
 * Throws if a `flinkConfiguration` is invalid for a cluster, and returns the layers that it translates to.
 */
export function checkFlinkConfiguration(layer: Layer): Layer[] {
  const { values, problems } = translate(sourceIn(layer));
  throwIfAny([...problems, ...secretProblems(values), ...zooKeeperRequests([layer, ...values.map(layerOf)])]);
  return values.map(layerOf);
}

/**
 * Returns the spec with typed fields in place of the keys that stand for them. Of the other keys, only those
 * that go to Flink remain.
 */
export function inTypedFields<Spec extends { readonly flinkConfiguration?: unknown }>(spec: Spec): Spec {
  const { flinkConfiguration: _keys, ...typed } = spec;
  const layer = { origin: 'spec', values: spec };
  const { forFields, forFlink } = divide(layer, namesFlink([layer]));
  const values = translate(forFields).values.filter(({ key }) => !ENCRYPTION_KEYS.includes(key));
  const layers = [...values.map(layerOf), ...forFlink.toReversed().map(passedLayerOf)];
  return layers.reduce<unknown>(
    (higher, lower) => mergeTemplates(lower.values, withoutNulls(higher)),
    typed,
  ) as Spec;
}

function namesFlink(ranked: readonly (Layer | FlinkSource)[]): boolean {
  const engines = ranked.map((part) =>
    'values' in part && isMapping(part.values) ? part.values.engine : undefined,
  );
  return engines.find((engine) => typeof engine === 'string') === 'flink';
}

function divide(part: Layer | FlinkSource, isForFlink: boolean): RankedSource {
  const [typed, source] = 'entries' in part ? [[], part] : [[part], sourceIn(part)];
  const isShared = typed.some((layer) => layer.isShared);
  if (!isForFlink) return { typed, isShared, forFields: source, forFlink: [], rejected: [] };
  const { forFields, forFlink, problems } = sortForFlink(source);
  return { typed: typed.map(withoutKeys), isShared, forFields, forFlink, rejected: isShared ? [] : problems };
}

function withoutKeys(layer: Layer): Layer {
  const { values } = layer;
  if (!isMapping(values) || !isMapping(values[FIELD])) return layer;
  return { ...layer, values: { ...values, [FIELD]: undefined } };
}

/** Returns the field's value in the highest layer that sets it. */
function valueIn(layers: readonly Layer[], field: string): unknown {
  const assignments = layers.flatMap(({ values }) => readLayer(values).assignments);
  return assignments.find(({ path }) => path.join('.') === field)?.value;
}

function sourceIn({ origin, values, locate }: Layer): FlinkSource {
  const keys = isMapping(values) ? values[FIELD] : undefined;
  const entries = leavesOf(isMapping(keys) ? keys : {}).map(({ path, text, list }): FlinkEntry => {
    const key = path.join('.');
    const at = locate?.([FIELD, ...path]) ?? `${origin}.${FIELD}`;
    return { key, text, list, name: key, at, origin: `${origin} ${FIELD}[${key}]` };
  });
  return { entries };
}

/**
 * Finds the keys for a restart strategy or a backend that is not in use, each with the reason why it has no
 * effect.
 */
function findInactive(translated: readonly Translated[], layers: readonly Layer[]): Map<Translated, string> {
  const inactive = new Map<Translated, string>();
  for (const value of translated) {
    if (!value.key.onlyWith) continue;
    const [field, wanted] = value.key.onlyWith;
    const inForce = valueIn(layers, field) ?? fieldAt(field.split('.'))?.fallback;
    if (inForce !== wanted)
      inactive.set(value, `That needs ${field} ${wanted}, and it is ${String(inForce)}.`);
  }
  return inactive;
}

function inactiveWarnings(
  values: readonly Translated[],
  inactive: ReadonlyMap<Translated, string>,
): string[] {
  const reasons = new Set(values.flatMap((value) => inactive.get(value) ?? []));
  return [...reasons].map((reason) => {
    const entries = values.filter((value) => inactive.get(value) === reason).map(({ entry }) => entry);
    return noEffect(entries, reason);
  });
}

function parallelismWarnings(translated: readonly Translated[], { settings }: Resolved): string[] {
  const reason =
    `The API server always fills in spec.parallelism, which outranks it and is ${settings.parallelism}. ` +
    'Set that instead.';
  return translated
    .filter(({ key, value }) => key.field === 'parallelism' && value !== settings.parallelism)
    .map(({ entry }) => noEffect([entry], reason));
}

function encryptionWarnings(translated: readonly Translated[]): string[] {
  return translated
    .filter(({ key }) => ENCRYPTION_KEYS.includes(key))
    .map(
      ({ key, entry }) =>
        `${entry.at}: ${entry.name} reaches a running job only with its next upgrade. ` +
        `Set ${key.field} instead, a change of which starts one.`,
    );
}

/** Returns a cluster's error message for each layer that asks for ZooKeeper. */
function zooKeeperRequests(layers: readonly Layer[]): string[] {
  return layers
    .filter(({ values }) => isMapping(values) && isMapping(values.highAvailability))
    .map(({ origin, locate }) => `${locate?.(['highAvailability']) ?? origin}: ${ONLY_ON_HOSTS}`);
}

function secretProblems(translated: readonly Translated[]): string[] {
  return translated
    .filter(({ key }) => key.secretVariable !== undefined)
    .map(
      ({ key, entry }) =>
        `${entry.at}: ${entry.name} is refused, since all who may read the resource could read it. ` +
        `Put it in a Secret as ${key.secretVariable}, and name that in storage.s3.credentialsSecret.`,
    );
}

/** If two sources set the same variable, the higher one wins. */
function secretsAmong(translated: readonly Translated[]): Map<string, string> {
  const lowestFirst = translated.toReversed();
  return new Map(
    lowestFirst.flatMap(({ key: { secretVariable }, entry }) =>
      secretVariable === undefined ? [] : [[secretVariable, entry.text] as const],
    ),
  );
}
