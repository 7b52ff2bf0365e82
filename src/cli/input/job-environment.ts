// Puts what files have set into this process's environment, where the job, its children and the S3 client find it.
import { isSecretName } from '../../config/secret-names.js';
import { InputError } from '../../support/errors.js';
import { SECRET_VARIABLES } from '../../support/secrets.js';

const KEY_PAIR = ['AWS_ACCESS_KEY_ID', 'AWS_SECRET_ACCESS_KEY'];

/** If either of these variables is set, the S3 client would not use a key pair as it is. */
const CONFLICTING_VARIABLES = ['AWS_PROFILE', 'AWS_SESSION_TOKEN'];

/** `setByFile` has the variables that earlier calls have set, so that a watched file can change them. */
const setByFile = new Set<string>();

/** The environment outranks the `.env` file, and keys among Flink's settings outrank both. */
export function exportVariables(
  dotenv: ReadonlyMap<string, string>,
  keys: ReadonlyMap<string, string>,
): void {
  const { env } = process;
  for (const [name, value] of dotenv) {
    if (name in env && !setByFile.has(name)) continue;
    env[name] = value;
    setByFile.add(name);
  }
  if (keys.size > 0) exportKeys(keys);

  const secrets = [...setByFile, ...keys.keys()].filter(isSecretName);
  const listed = new Set([...(env[SECRET_VARIABLES]?.split(',') ?? []), ...secrets]);
  if (secrets.length > 0) env[SECRET_VARIABLES] = [...listed].join(',');
}

function exportKeys(keys: ReadonlyMap<string, string>): void {
  const { env } = process;
  if (KEY_PAIR.some((name) => !keys.has(name) && !env[name])) {
    throw new InputError('s3.access-key and s3.secret-key work only together. Set both, or neither.');
  }
  if (KEY_PAIR.every((name) => keys.has(name))) for (const name of CONFLICTING_VARIABLES) delete env[name];
  // A job that was given keys must never fall back on the identity of its machine.
  Object.assign(env, Object.fromEntries(keys), { AWS_EC2_METADATA_DISABLED: 'true' });
}
