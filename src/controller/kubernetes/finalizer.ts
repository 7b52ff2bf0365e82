// The finalizer keeps a deleted job, and so its pods, until the job has taken a last savepoint.
import { GROUP } from '../../config/resource/stream-job.js';
import { STREAM_JOBS, type KubernetesApi, type Stored } from './api/api.js';

const FINALIZER = `${GROUP}/last-savepoint`;

export function hasFinalizer({ metadata }: Stored): boolean {
  return metadata.finalizers?.includes(FINALIZER) ?? false;
}

export function addFinalizer(api: KubernetesApi, job: Stored): Promise<void> {
  return setFinalizers(api, job, [...(job.metadata.finalizers ?? []), FINALIZER]);
}

/** The job is read again, since this reconcile may have written its status. */
export async function removeFinalizer(api: KubernetesApi, { metadata }: Stored): Promise<void> {
  const latest = await api.get(STREAM_JOBS, metadata);
  if (latest?.metadata.uid !== metadata.uid) return;
  const others = latest.metadata.finalizers?.filter((name) => name !== FINALIZER) ?? [];
  await setFinalizers(api, latest, others);
}

/** The list is replaced whole, so the version guards the entries of others. */
function setFinalizers(api: KubernetesApi, { metadata }: Stored, finalizers: string[]): Promise<void> {
  return api.patch(STREAM_JOBS, metadata, {
    metadata: { resourceVersion: metadata.resourceVersion, finalizers },
  });
}
