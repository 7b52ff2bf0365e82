// The resolver merges ranked layers, such as flags, the spec and the chart's defaults, into one job's
// settings. The highest layer that sets a field decides it, and each value remembers its origin. Every layer
// must be valid by itself, and the result must pass the rules that span fields.

import { InputError } from '../../support/errors.js';
import { ENGINE_RULES } from '../spec/engine-rules.js';
import { fieldsBelow, SPEC_FIELD } from '../spec/fields.js';
import { HIGH_AVAILABILITY_RULES } from '../spec/high-availability.js';
import { readLayer, type Assignment, type Layer, type Path, type Problem } from './layer.js';
import { isMapping } from '../mapping.js';
import { mergeTemplates } from '../pods/pod-template.js';
import { isIgnoredBy, UNSET_RESTART } from '../spec/restart.js';
import { DURATION_RULES, POD_RULES, PORT_RULES, SPEC_RULES } from '../spec/rules.js';
import { SECURITY_RULES } from '../spec/security.js';
import type { Settings } from '../settings.js';
import { settingsSchema } from '../spec/spec.js';

export const DEFAULT_ORIGIN = 'default';
const PROBLEMS_SHOWN_MAX = 10;

export interface Resolved {
  readonly settings: Settings;
  /**
   * `origins` maps each value's dotted name to the origin of the layer that set it, or to `default`. A merged
   * template lists each of its layers.
   */
  readonly origins: Record<string, string>;
}

type Decision = Assignment & { readonly layer: Layer; readonly origin: string };

/** `Decisions` is keyed by the field's dotted name. */
type Decisions = Map<string, Decision>;

/** Merges layers, highest first, over the defaults. Throws an InputError with one line for each problem. */
export function resolveSettings(layers: readonly Layer[]): Resolved {
  const decisions = decide(layers);
  throwIfAny(
    missingFields(decisions).map((problem) =>
      located(
        problem,
        layers.findLast(({ locate }) => locate),
      ),
    ),
  );

  const written = settingsForEngine(decisions);
  const hasRestart = decisionsAt(['restart'], decisions).length > 0;
  const settings = hasRestart ? written : { ...written, restart: UNSET_RESTART[written.engine] };
  throwIfAny(
    [
      ...SPEC_RULES,
      ...DURATION_RULES,
      ...POD_RULES,
      ...PORT_RULES,
      ...HIGH_AVAILABILITY_RULES,
      ...SECURITY_RULES,
    ].flatMap(({ path, check }) => {
      const message = check(settings);
      return message === undefined
        ? []
        : [located({ path, message }, decisionsAt(path, decisions)[0]?.layer)];
    }),
  );

  const names = readLayer(settings).assignments.map(({ path }) => path.join('.'));
  const origins = names.map((name) => [name, decisions.get(name)?.origin ?? DEFAULT_ORIGIN] as const);
  return { settings, origins: Object.fromEntries(origins) };
}

/** Drops what a shared layer has decided, if it does not apply to this job's engine. */
function settingsForEngine(decisions: Decisions): Settings {
  const settings: Settings = settingsSchema.parse(nest(decisions.values()));
  const unsupported = ENGINE_RULES.filter(({ check }) => check(settings) !== undefined).map(
    ({ path }) => path,
  );
  // A shared image is a StreamJob image, which cannot run Flink.
  const dropped = [...unsupported, ...(settings.engine === 'node' ? [] : [['image']])]
    .flatMap((path) => decisionsAt(path, decisions))
    .filter(({ layer }) => layer.isShared);
  for (const { path } of dropped) decisions.delete(path.join('.'));
  return dropped.length === 0 ? settings : settingsSchema.parse(nest(decisions.values()));
}

/** Returns the decision for a field, or those for all fields below it. */
function decisionsAt(field: Path, decisions: Decisions): Decision[] {
  return [...decisions.values()].filter(({ path }) => field.every((name, index) => path[index] === name));
}

/** Throws if a layer is invalid by itself, whatever it may be combined with. */
export function checkLayers(layers: readonly Layer[]): void {
  decide(layers);
}

function decide(layers: readonly Layer[]): Decisions {
  const decisions: Decisions = new Map();
  const messages: string[] = [];
  for (const layer of layers) {
    const { assignments, problems, unknownFields } = readLayer(layer.values);
    for (const problem of [...unknownFields, ...problems]) messages.push(located(problem, layer));
    for (const assignment of assignments) {
      const name = assignment.path.join('.');
      if (isForOverriddenStrategy(assignment, layer, decisions)) continue;
      const higher = decisions.get(name) ?? decisions.get(otherFormOf(assignment.path) ?? name);
      if (!higher) {
        decisions.set(name, { ...assignment, layer, origin: layer.origin });
      } else if (assignment.merges) {
        const value = mergeTemplates(assignment.value, higher.value);
        decisions.set(name, { ...higher, value, origin: `${higher.origin}, ${layer.origin}` });
      } else if (higher.layer === layer) {
        const message = `${name} is also set as ${higher.path.join('.')}. Remove one of them.`;
        messages.push(located({ path: assignment.path, message }, layer));
      }
    }
  }
  throwIfAny(messages);
  return decisions;
}

/**
 * When a higher layer chooses a restart strategy, the fields that lower layers set for another strategy are
 * dropped.
 */
function isForOverriddenStrategy(
  { path: [group, field] }: Assignment,
  layer: Layer,
  decisions: Decisions,
): boolean {
  const strategy = decisions.get('restart.strategy');
  return group === 'restart' && !!strategy && strategy.layer !== layer && isIgnoredBy(strategy.value, field);
}

/** A parameter is either plain or secret, so the higher layer decides which. */
function otherFormOf([group, field, name]: Path): string | undefined {
  if (group !== 'job') return undefined;
  if (field === 'params') return `job.secretParams.${name}`;
  return field === 'secretParams' ? `job.params.${name}` : undefined;
}

function missingFields(decisions: Decisions): Problem[] {
  return [...fieldsBelow(SPEC_FIELD)]
    .filter(([path, field]) => field.required && field.kind !== 'group' && !decisions.has(path.join('.')))
    .map(([path, { meta }]) => ({ path, message: `${path.join('.')} is missing. ${meta.description}` }));
}

/** Builds the object that has each value at its path. Of two values for one path, the later wins. */
export function nest(assignments: Iterable<Assignment>): Record<string, unknown> {
  const root = emptyMapping();
  for (const { path, value } of assignments) place(root, path, value);
  return root;
}

function place(parent: Record<string, unknown>, [name = '', ...rest]: Path, value: unknown): void {
  if (rest.length === 0) {
    parent[name] = value;
    return;
  }
  const existing = parent[name];
  const child = isMapping(existing) ? existing : emptyMapping();
  parent[name] = child;
  place(child, rest, value);
}

/** The object has no prototype, so `__proto__` and `constructor` are names like any other. */
function emptyMapping(): Record<string, unknown> {
  return Object.create(null) as Record<string, unknown>;
}

function located({ path, message }: Problem, layer: Layer | undefined): string {
  return layer?.locate === undefined ? message : `${layer.locate(path)}: ${message}`;
}

/** Throws one InputError for all the messages, if there are any. */
export function throwIfAny(messages: readonly string[]): void {
  if (messages.length === 0) return;
  const shown = messages.slice(0, PROBLEMS_SHOWN_MAX);
  if (messages.length > shown.length) shown.push(`... and ${messages.length - shown.length} more.`);
  throw new InputError(shown.join('\n'));
}
