// Imports the CPU and memory of each role. Flink sizes its process by the request, and derives the limit by a
// factor.
import { processMemory } from '../../config/flink/readers.js';
import type { Conversion, Role } from './draft.js';
import type { InputField } from './input-field.js';
import { firstSet } from './job.js';

type Quantities = Record<string, string | number>;

const MIB = 1024 ** 2;
const BINARY_UNITS = 'kmgt';

/** `inTemplate` is the `resources` of the main container in each of the role's pod templates, lowest first. */
export function importResources(conversion: Conversion, role: Role, inTemplate: readonly InputField[]): void {
  const { spec, keys, draft } = conversion;
  const prefix = role.toLowerCase();
  const modern = spec.get(role).get('resources');
  const old = spec.get(role).get('resource');
  const isModern = [modern.get('requests'), modern.get('limits')].some((side) => side.members().length > 0);
  if (isModern) old.drop(`${modern.label} outranks it.`);

  const requests: Quantities = {};
  const limits: Quantities = {};
  const storage = isModern ? undefined : firstSet(old.get('ephemeralStorage'));
  for (const source of [...inTemplate, modern]) {
    source.get('claims').drop('The resources of a role are requests and limits only.');
    Object.assign(requests, otherQuantities(source.get('requests'), source === modern));
    Object.assign(limits, otherQuantities(source.get('limits'), source === modern));
  }
  if (storage) requests['ephemeral-storage'] = limits['ephemeral-storage'] = inMebibytes(bytesIn(storage, 0));

  /** Returns the request, if any is set, and the factor from the request to the limit. */
  const amountOf = (
    name: 'cpu' | 'memory',
    read: (field: InputField) => number,
    ...names: string[]
  ): Amount => {
    const limit = firstSet(modern.get('limits').get(name));
    const request = firstSet(modern.get('requests').get(name));
    const field = firstSet(isModern ? (request ?? limit) : old.get(name), keys.take(...names));
    const factor = keys.take(`kubernetes.${prefix}.${name}.limit-factor`);
    if (limit && request) factor?.drop(`${limit.label} outranks it.`);
    return {
      request: field && read(field),
      factor: limit && request ? read(limit) / read(request) : factor ? factorIn(factor) : 1,
    };
  };

  const cpu = amountOf('cpu', coresIn, `kubernetes.${prefix}.cpu.amount`, `kubernetes.${prefix}.cpu`);
  // Flink defaults to one core for a JobManager, and to one for each slot of a TaskManager.
  const cores = cpu.request ?? (role === 'jobManager' ? 1 : Number(draft.get('taskManager.slots') ?? 1));
  requests.cpu = inCores(cores);
  limits.cpu = inCores(cores * cpu.factor);

  const memory = amountOf('memory', (field) => bytesIn(field, 64 * MIB), `${prefix}.memory.process.size`);
  if (memory.request !== undefined) {
    requests.memory = inMebibytes(memory.request);
    limits.memory = inMebibytes(memory.request * memory.factor);
  }
  if (memory.request === undefined || memory.factor !== 1) noteMemory(spec.get(role), role, memory);
  draft.set(`${role}.resources`, { requests, limits }, isModern ? modern : old);
}

interface Amount {
  readonly request: number | undefined;
  readonly factor: number;
}

function noteMemory(field: InputField, role: Role, { request }: Amount): void {
  if (request === undefined) {
    field.note(
      'to do',
      `It has no memory. Set ${role}.resources.limits.memory, from which Flink's process is sized.`,
    );
    return;
  }
  field.note(
    'changed',
    `Flink's process was sized from the memory request, ${inMebibytes(request)}, and is now sized from the limit. ` +
      `To keep room below the limit, raise ${role.toLowerCase()}.memory.jvm-overhead.min and .max by the difference.`,
  );
}

/** Returns resources such as GPUs. Flink sets a container's CPU and memory itself. */
function otherQuantities(side: InputField, countsCpuAndMemory: boolean): Quantities {
  const others: Quantities = {};
  for (const field of side.members()) {
    if (field.name !== 'cpu' && field.name !== 'memory') others[field.name] = field.rawText();
    else if (!countsCpuAndMemory) field.drop("Flink overrides it. The role's resources count.");
  }
  return others;
}

/** To Flink, `2048m` and `2G` are both 2 GiB. It reads no fractions, so `1.5G` is Kubernetes' 1.5 billion. */
function bytesIn(field: InputField, minBytes: number): number {
  const text = field.rawText().trim().toLowerCase();
  const [, count, unit, binary] = /^(\d+(?:\.\d+)?) ?(?:([kmgt])(i)?)?(?:b|[a-z]*bytes)?$/.exec(text) ?? [];
  const base = count?.includes('.') && !binary ? 1000 : 1024;
  const bytes = Number(count) * base ** (unit ? BINARY_UNITS.indexOf(unit) + 1 : 0);
  if (!(bytes >= minBytes)) throw field.error(`must be ${processMemory.expects}.`);
  return bytes;
}

function inMebibytes(bytes: number): string {
  const mebibytes = Math.ceil(bytes / MIB - 1e-6);
  return mebibytes % 1024 === 0 ? `${mebibytes / 1024}Gi` : `${mebibytes}Mi`;
}

function coresIn(field: InputField): number {
  const [, count, milli] = /^(\d+\.?\d*|\.\d+)(m)?$/.exec(field.rawText().trim()) ?? [];
  const cores = Number(count) / (milli ? 1000 : 1);
  if (!(cores > 0)) throw field.error("must be a number of cores above zero, such as 2, 0.5 or '500m'.");
  return cores;
}

function inCores(cores: number): string | number {
  const millis = Math.round(cores * 1000);
  return millis % 1000 === 0 ? millis / 1000 : `${millis}m`;
}

function factorIn(field: InputField): number {
  const factor = Number(field.rawText());
  if (!(factor >= 1 && Number.isFinite(factor))) throw field.error('must be a number, 1 or more.');
  return factor;
}
