import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { onTestFinished } from 'vitest';
import { JOB_ROUTES, type JobStatus } from '../../../../src/rest/job-status.js';
import { POD_PORTS } from '../../../../src/config/pods/pod-ports.js';

/**
 * Returns a function that requests the leading JobManager's status, which is fresher than the resource's. One
 * `kubectl proxy` serves all calls, since a kubectl for each would take much of a small machine.
 */
export async function leaderStatusIn(namespace: string): Promise<() => Promise<JobStatus>> {
  const proxy = spawn('kubectl', ['proxy', '--port=0'], { stdio: ['ignore', 'pipe', 'ignore'] });
  onTestFinished(() => void proxy.kill());
  const address = /127\.0\.0\.1:\d+/.exec(String(await once(proxy.stdout, 'data')))![0];

  async function get(path: string) {
    const response = await fetch(`http://${address}${path}`, { signal: AbortSignal.timeout(2_000) });
    if (!response.ok) throw new Error(`GET ${path}: ${response.status} ${await response.text()}`);
    return response.json();
  }
  return async () => {
    const { spec } = await get(`/apis/coordination.k8s.io/v1/namespaces/${namespace}/leases/job-leader`);
    if (!spec.holderIdentity) throw new Error('No JobManager holds the Lease.');
    const pod = `/api/v1/namespaces/${namespace}/pods/${spec.holderIdentity}:${POD_PORTS.rest}`;
    return get(`${pod}/proxy${JOB_ROUTES.status}`);
  };
}
