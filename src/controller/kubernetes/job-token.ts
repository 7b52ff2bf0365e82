// A job's token is in a Secret. The operator can neither list nor watch Secrets, so it reads this one when it
// needs it.
import { randomBytes } from 'node:crypto';
import { TOKEN_KEY, tokenSecretName } from '../../config/pods/job-objects.js';
import { tokenInSecret } from '../../support/token.js';
import type { Explanation } from '../lifecycle/model.js';
import { PODS, SECRETS, type KubernetesApi } from './api/api.js';
import type { Secret } from './api/objects.js';
import { tokenManifest } from './manifests/access.js';
import type { JobIdentity } from './manifests/metadata.js';
import { checkBelongsTo } from './ownership.js';
import type { ReconcileContext } from './reconcile-context.js';
import { containerOf } from './pod-state.js';

export function tokenRefusal({ name }: JobIdentity): Explanation {
  const secret = tokenSecretName(name);
  return {
    reason: 'TokenRefused',
    message: `The JobManager has another token than the Secret ${secret}. Delete the job's pods, so that they read it again.`,
  };
}

export async function readToken(api: KubernetesApi, job: JobIdentity): Promise<string | undefined> {
  const secret = await api.get<Secret>(SECRETS, {
    namespace: job.namespace,
    name: tokenSecretName(job.name),
  });
  if (!secret) return undefined;
  checkBelongsTo(secret, SECRETS, job);
  return tokenInSecret(secret.data?.[TOKEN_KEY] ?? '');
}

/** Creates the Secret if there is none, with the token that the pods have if that is still known. */
export async function ensureToken({ api, job, memory, parts, logger }: ReconcileContext): Promise<string> {
  const stored = await readToken(api, job.metadata);
  if (stored !== undefined) return (memory.token = stored);

  if (memory.token === undefined) {
    // No pod can start without the Secret, so the pods that are deleted here are all that have the lost
    // token.
    const started = parts.flatMap(({ pods }) => pods).filter((pod) => containerOf(pod)?.state?.running);
    if (started.length > 0) logger.warn("The job's token was deleted, so its pods are replaced");
    for (const { metadata } of started) await api.delete(PODS, metadata);
  }
  const token = memory.token ?? randomBytes(32).toString('hex');
  await api.create(SECRETS, tokenManifest(job.metadata, token));
  return (memory.token = token);
}
