// Imports Flink's own keys. Those in the key table become typed fields, and the others stay as they are.
import { formatDuration } from '../../config/duration.js';
import { fieldAt } from '../../config/spec/fields.js';
import type { FlinkEntry } from '../../config/flink/entry.js';
import type { FlinkKey } from '../../config/flink/key.js';
import { FLINK_KEYS } from '../../config/flink/keys.js';
import { ownedKeysWith } from '../../config/flink/owned-keys.js';
import { sortForFlink } from '../../config/flink/pass-through.js';
import { translate } from '../../config/flink/translate.js';
import type { Conversion } from './draft.js';
import { holdsSecret, textOfKey } from './flink-keys.js';
import type { InputField } from './input-field.js';

/**
 * Other parts of the import decide these fields. A reporter's port stays beside the key that names its class.
 */
const NOT_FROM_THE_TABLE = /^(\w+\.resources\.|ports\.metrics)/;
const USES_TLS = /^(s3a?|fs\.s3a)\.connection\.ssl\.enabled$/;
const ROCKSDB = 'state.backend.rocksdb';

export function importSecretKeys({ name, keys, draft }: Conversion): void {
  const secret = `${name}-s3`;
  for (const { names, secretVariable } of FLINK_KEYS.filter((key) => key.secretVariable)) {
    for (const [, field] of keys.takeAll((key) => names.includes(key.replace(/^presto\./, '')))) {
      draft.set('storage.s3.credentialsSecret', secret, field);
      field.note(
        'to do',
        `Keys are not printed. Put this one in the Secret ${secret} as ${secretVariable}. storage.s3.credentialsSecret names it.`,
      );
    }
  }
}

export function importTypedFields(conversion: Conversion): void {
  const { keys, draft } = conversion;
  // The typed field for the cache would also turn off Flink's management of RocksDB's memory.
  if (keys.peek(`${ROCKSDB}.memory.managed`)?.isTrue() ?? true) {
    keys.take(`${ROCKSDB}.block.cache-size`)?.drop("It had no effect while Flink managed RocksDB's memory.");
  }
  for (const row of FLINK_KEYS) {
    const { field, names, onlyWith } = row;
    if (field === undefined || NOT_FROM_THE_TABLE.test(field) || ownedKeysWith(names[0])) continue;
    const source = keys.take(...names);
    if (!source) continue;
    if (onlyWith && draft.get(onlyWith[0]) !== onlyWith[1]) {
      source.drop(`It needs ${onlyWith.join(': ')}. If the job's code chose that, set both.`);
      continue;
    }
    const value = valueOf(conversion, row, source);
    const isDuration = typeof value === 'number' && fieldAt(field.split('.'))?.kind === 'duration';
    draft.set(field, isDuration ? formatDuration(value) : value, source);
  }
}

function valueOf({ keys }: Conversion, { names: [key], field }: FlinkKey, source: InputField): unknown {
  const entry = entryOf(key, source);
  if (sortForFlink({ entries: [entry] }).forFlink.length > 0) {
    // No field can hold this value, such as a backend that only Flink knows, so the key stays.
    keys.add(key, source);
    return undefined;
  }
  const forScheme = field === 'storage.s3.endpoint' ? keys.takeAll((other) => USES_TLS.test(other)) : [];
  const { values, problems } = translate({ entries: [entry, ...forScheme.map((pair) => entryOf(...pair))] });
  for (const problem of problems)
    source.note('to do', `${adviceIn(problem)} It is left out, so set ${field}.`);
  return values[0]?.value;
}

/** Imports the keys that remain when every other part has taken its own. */
export function importOtherKeys({ keys, draft }: Conversion): void {
  const kept = new Map<string, unknown>();
  // `security.ssl.enabled` is rejected because of the REST port, but it also turned on TLS between Flink's
  // processes.
  if (keys.peek('security.ssl.enabled')?.isTrue()) kept.set('security.ssl.internal.enabled', 'true');
  for (const [key, field] of keys.takeAll(() => true)) {
    const owned = ownedKeysWith(key);
    if (owned) {
      const holdsAnyway = owned.always?.test(textOfKey(field));
      field.drop(holdsAnyway ? 'It always holds. Nothing to do.' : owned.advice.replace(/ Remove it\.$/, ''));
    } else if (holdsSecret(key, field)) {
      field.note(
        'to do',
        'Keys and passwords are not printed. Put this one in a Secret: in job.secretEnv, ' +
          'or in a config.yaml that both pod templates mount in /opt/flink/conf.',
      );
    } else {
      const [problem] = sortForFlink({ entries: [entryOf(key, field)] }).problems;
      if (problem !== undefined) field.note('to do', adviceIn(problem));
      else
        kept.set(
          key,
          Array.isArray(field.value) ? field.items().map((item) => item.text() ?? '') : textOfKey(field),
        );
    }
  }
  draft.set('flinkConfiguration', Object.fromEntries(kept), keys.field);
}

/** The entry has no name or location, because the note that quotes its message gives both. */
function entryOf(key: string, field: InputField): FlinkEntry {
  return { key, name: 'It', text: textOfKey(field), at: '', origin: '' };
}

function adviceIn(problem: string): string {
  return problem.replace(/^: /, '');
}
