// Builds the environment of a job's container. Secrets are passed by reference, and the kubelet reads them.
import type { V1EnvVar } from '@kubernetes/client-node';
import { HDFS_TOKEN_VARIABLE } from '../../config/spec/hdfs-fields.js';
import { TOKEN_KEY, tokenSecretName } from '../../config/pods/job-objects.js';
import { SECRET_VARIABLES } from '../../support/secrets.js';
import { POD } from '../../config/pods/pod-template.js';
import type { Settings } from '../../config/settings.js';
import { TOKEN_VARIABLE } from '../../support/token.js';

/** This variable is not redacted. It only names a key, and messages about a refused key need to show it. */
const ACCESS_KEY_ID = 'AWS_ACCESS_KEY_ID';

export const POD_VARIABLES: readonly V1EnvVar[] = [
  { name: 'POD_IP', valueFrom: { fieldRef: { fieldPath: 'status.podIP' } } },
  { name: 'POD_NAME', valueFrom: { fieldRef: { fieldPath: 'metadata.name' } } },
];

export function tokenVariable(jobName: string): V1EnvVar {
  return {
    name: TOKEN_VARIABLE,
    valueFrom: { secretKeyRef: { name: tokenSecretName(jobName), key: TOKEN_KEY } },
  };
}

/** Returns the variables that the spec requests. */
export function jobVariables(settings: Settings): V1EnvVar[] {
  const { secretParams = {}, secretEnv = {} } = settings.job;
  const variables: V1EnvVar[] = [
    ...credentials(settings.storage.s3.credentialsSecret),
    ...delegationToken(settings.storage.hdfs?.tokenSecret),
    ...Object.entries(secretParamVariables(settings)).map(([param, name]) => ({
      name,
      valueFrom: { secretKeyRef: secretParams[param] },
    })),
  ];
  return [
    ...variables.filter(({ name }) => !Object.hasOwn(secretEnv, name)),
    ...Object.entries(secretEnv).map(([name, secretKeyRef]) => ({ name, valueFrom: { secretKeyRef } })),
  ];
}

/**
 * Returns the variable for each secret parameter. Variables are numbered, since not every parameter's name is
 * valid for one.
 */
export function secretParamVariables({ job }: Settings): Record<string, string> {
  const params = Object.keys(job.secretParams ?? {}).sort();
  return Object.fromEntries(params.map((param, index) => [param, `${POD.secretParamPrefix}${index}`]));
}

/** Returns the variable that tells the process which of these to keep out of its messages. */
export function listOfSecrets(variables: readonly V1EnvVar[]): V1EnvVar {
  const secrets = variables.filter(
    ({ name, valueFrom }) => valueFrom?.secretKeyRef && name !== ACCESS_KEY_ID,
  );
  return { name: SECRET_VARIABLES, value: secrets.map(({ name }) => name).join(',') };
}

function delegationToken(secret: string | undefined): V1EnvVar[] {
  if (secret === undefined) return [];
  return [
    { name: HDFS_TOKEN_VARIABLE, valueFrom: { secretKeyRef: { name: secret, key: HDFS_TOKEN_VARIABLE } } },
  ];
}

function credentials(secret: string | undefined): V1EnvVar[] {
  if (secret === undefined) return [];
  const fromSecret = (key: string, optional: boolean): V1EnvVar => ({
    name: key,
    valueFrom: { secretKeyRef: { name: secret, key, optional } },
  });
  return [
    fromSecret(ACCESS_KEY_ID, false),
    fromSecret('AWS_SECRET_ACCESS_KEY', false),
    fromSecret('AWS_SESSION_TOKEN', true),
    // A job that was given keys must never fall back on the identity of its node.
    { name: 'AWS_EC2_METADATA_DISABLED', value: 'true' },
  ];
}
