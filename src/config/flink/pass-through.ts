// Sorts Flink's keys for `engine: flink`: some set fields of the spec, some are rejected, and the rest go to
// Flink.
import type { Layer } from '../resolve/layer.js';
import { isSecretName, withoutPasswords } from '../secret-names.js';
import type { FlinkEntry, FlinkSource } from './entry.js';
import type { FlinkKey } from './key.js';
import { FLINK_KEYS } from './keys.js';
import { ownedKeysWith } from './owned-keys.js';
import { ENCRYPTION_KEYS } from './s3-keys.js';
import { translate, withReporterRenamed } from './translate.js';

const ROWS = FLINK_KEYS.filter((row) => !ENCRYPTION_KEYS.includes(row));
const KEY_NAME = /^[a-zA-Z0-9][-.\w$*/]{0,252}$/;
/** A key with one of these endings says how to find a secret, and does not hold it. */
const ABOUT_A_SECRET = /[-._](provider|enabled|class|file|path|dir|region|type|backoff|ratio|secrets)$/i;

/** A `PassedEntry` is passed through to Flink. */
export interface PassedEntry extends FlinkEntry {
  /** `field` is the field that stands for the key, if there is one, but it cannot hold this value. */
  readonly field?: string;
}

export interface SortedKeys {
  readonly forFields: FlinkSource;
  readonly forFlink: PassedEntry[];
  readonly problems: string[];
}

export function sortForFlink({ entries }: FlinkSource): SortedKeys {
  const forFields: FlinkEntry[] = [];
  const forFlink: PassedEntry[] = [];
  const problems: string[] = [];
  const renamed = withReporterRenamed(entries);
  for (const [index, entry] of entries.entries()) {
    const owned = ownedKeysWith(entry.key);
    if (owned?.always?.test(entry.text)) continue;
    const row = ROWS.find(({ names }) => names.includes(renamed[index]?.key ?? entry.key));
    const rejection = owned?.advice ?? rejectionOf(entry, row);
    if (rejection !== undefined) {
      problems.push(`${entry.at}: ${entry.name} is refused with engine flink. ${rejection}`);
    } else if (row && staysWithTable(entry, row)) {
      forFields.push(entry);
    } else {
      // The key gets its current name, since a deprecated one would lose against the key that the operator
      // writes.
      forFlink.push({ ...entry, key: row?.names[0] ?? entry.key, field: row?.field });
    }
  }
  return { forFields: { entries: forFields }, forFlink, problems };
}

export function passedLayerOf({ key, text, list, origin }: FlinkEntry): Layer {
  return { origin, values: { flinkConfiguration: { [key]: list ?? text } } };
}

function rejectionOf({ key, text }: FlinkEntry, row: FlinkKey | undefined): string | undefined {
  if (!KEY_NAME.test(key)) return 'The name of a key has only letters, digits, dots, dashes and underscores.';
  const isNamedSecret = (isSecretName(key) && !ABOUT_A_SECRET.test(key)) || key.includes('.account.key');
  if (row?.secretVariable === undefined && !isNamedSecret && withoutPasswords(text) === text)
    return undefined;
  const advice = row?.secretVariable
    ? `Put it in a Secret as ${row.secretVariable}, and name that in storage.s3.credentialsSecret.`
    : 'Put it in a Secret: in job.secretEnv, or in a config.yaml that podTemplate mounts in /opt/flink/conf.';
  return `All who may read the resource could read it. ${advice}`;
}

function staysWithTable(entry: FlinkEntry, { field, names: [name] }: FlinkKey): boolean {
  // The reporter is always on, and the endpoint's scheme says whether it has TLS.
  if (field === undefined) return name.startsWith('metrics.') || name.startsWith('s3.');
  // Only Flink acts on the backend, so a backend that the table does not know is passed through.
  return !field.startsWith('stateBackend.') || translate({ entries: [entry] }).problems.length === 0;
}
