import type { JobEvent } from '../../lifecycle/model.js';
import { STREAM_JOBS, type Manifest } from '../api/api.js';
import type { JobIdentity } from './metadata.js';

export function eventManifest(job: JobIdentity, event: JobEvent, nowMs: number, suffix: string): Manifest {
  const { namespace, name, uid } = job;
  const time = new Date(nowMs).toISOString();
  return {
    metadata: { namespace, name: `${name}.${suffix}` },
    involvedObject: { apiVersion: STREAM_JOBS.apiVersion, kind: STREAM_JOBS.kind, namespace, name, uid },
    type: event.type,
    reason: event.reason,
    message: event.message,
    source: { component: 'streamjob-operator' },
    firstTimestamp: time,
    lastTimestamp: time,
    count: 1,
  };
}
