// Flink's Kubernetes HA keeps a run in two ConfigMaps: one for the cluster, and one that lists the job's
// checkpoints.
import type { Launch } from '../../config/launch.js';
import { GROUP, KIND, VERSION } from '../../config/resource/stream-job.js';
import { callApi, type ApiAccess } from '../../election/pod-api.js';

const CHECKPOINT_KEY = /^checkpointID-(\d+)$/;

export interface HaData {
  /** Returns the id of the newest checkpoint that Flink would recover from. */
  newestCheckpoint(runId: string): Promise<number | undefined>;
  /**
   * Fences a run, and returns the id of its newest checkpoint, which is then final. Flink counts a checkpoint
   * only once it is in the job's ConfigMap, so a JobManager that is still alive somewhere commits nothing
   * after this.
   */
  seal(runId: string): Promise<number | undefined>;
  /** Makes the StreamJob the owner of both ConfigMaps, so that Kubernetes deletes them with it. */
  adopt(runId: string): Promise<void>;
  remove(runId: string): Promise<void>;
}

export function haDataIn(access: ApiAccess, namespace: string, { name, owner }: Launch): HaData {
  const collection = `/api/v1/namespaces/${namespace}/configmaps`;
  const ofJob = (runId: string): string => `${runId}-${runId}-config-map`;
  const both = (runId: string): string[] => [`${runId}-cluster-config-map`, ofJob(runId)];
  const ownerReferences = [{ apiVersion: `${GROUP}/${VERSION}`, kind: KIND, name, uid: owner.id }];
  return {
    newestCheckpoint: async (runId) =>
      newestIn(await callApi(access, 'GET', `${collection}/${ofJob(runId)}`)),
    async seal(runId) {
      const sealed = { metadata: { name: ofJob(runId), ownerReferences }, immutable: true };
      const response =
        (await callApi(access, 'PATCH', `${collection}/${ofJob(runId)}`, sealed)) ??
        (await callApi(access, 'POST', collection, sealed));
      if (response === undefined)
        throw new Error(`The ConfigMap ${ofJob(runId)} changed while it was being sealed.`);
      await this.adopt(runId);
      return newestIn(response);
    },
    async adopt(runId) {
      for (const map of both(runId)) {
        await callApi(access, 'PATCH', `${collection}/${map}`, { metadata: { ownerReferences } });
      }
    },
    async remove(runId) {
      for (const map of both(runId)) await callApi(access, 'DELETE', `${collection}/${map}`);
    },
  };
}

function newestIn(configMap: string | undefined): number | undefined {
  const { data = {} } = JSON.parse(configMap ?? '{}') as { data?: Record<string, string> };
  const ids = Object.keys(data).flatMap((key) => CHECKPOINT_KEY.exec(key)?.[1] ?? []);
  return ids.length === 0 ? undefined : Math.max(...ids.map(Number));
}
