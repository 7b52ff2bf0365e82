import { X509Certificate } from 'node:crypto';
import { once } from 'node:events';
import { connect } from 'node:tls';
import { expect } from 'vitest';
import { issueCertificate } from '../../../src/controller/kubernetes/tls/issuer.js';
import { fetchResponse } from '../../../src/network/http-client.js';
import { certificateFiles, certificateFor, DAY_MS } from '../../support/certificates.js';
import { startCli } from '../../support/cli.js';
import { inOperator } from './support/install-operator.js';
import { fromTestbed } from './support/kubectl.js';
import { StampedJob } from './support/stamped-job.js';
import type { Team } from './support/team-namespace.js';
import { eventually, reaches, test } from './support/team.js';

const ISSUED = 'job-streamjob-tls';

async function secret(team: Team, name: string): Promise<Record<string, string>> {
  const { data } = JSON.parse(await team.kubectl('get', 'secret', name, '-o', 'json'));
  return Object.fromEntries(Object.entries<string>(data).map(([key, value]) => [key, atob(value)]));
}

async function ownPods(team: Team): Promise<any[]> {
  return [...(await team.pods('jobmanager')), ...(await team.pods('taskmanager'))];
}

/** The handshake fails on a plain port. */
async function serialAt(host: string, port: number): Promise<string> {
  const socket = connect({ host, port, rejectUnauthorized: false });
  await once(socket, 'secureConnect');
  const { serialNumber } = socket.getPeerCertificate();
  socket.destroy();
  return serialNumber;
}

/** Returns the serial numbers of the certificates on all ports of all pods. */
async function serialsOnTheWire(team: Team) {
  const serials = (await ownPods(team)).flatMap(({ metadata, status }) => {
    const ports = metadata.labels['streamjob.dev/role'] === 'jobmanager' ? [8081, 6123, 9249] : [6200, 9249];
    return ports.map((port) => serialAt(status.podIP, port));
  });
  return [...new Set(await Promise.all(serials))];
}

/** A kubelet refreshes a pod's Secrets every minute or so, and at once when the pod changes. */
function syncKubelets(team: Team) {
  return team.kubectl('annotate', 'pods', '--all', '--overwrite', `test/at=${Date.now()}`);
}

test.concurrent(
  'a new job talks TLS, and outlives the expiry of its certificate without a restart',
  async ({ team }) => {
    // Without a NetworkPolicy, this process can reach the control and data ports.
    const job = await new StampedJob(team).start({
      jobManager: { replicas: 2 },
      networkPolicy: false,
    });
    await reaches(team, { tls: { encrypted: true, reason: 'Issued' } });
    const issued = await secret(team, ISSUED);
    const serialOf = (pem: string) => new X509Certificate(pem).serialNumber;
    expect(await serialsOnTheWire(team)).toEqual([serialOf(issued['tls.crt'])]);
    const containers = async () =>
      (await ownPods(team)).map(({ status }) => status.containerStatuses[0].containerID);
    const before = await containers();

    // The test sets up what an operator would find after being down for a hundred days.
    const { namespace } = team;
    const expired = await issueCertificate(
      { namespace, name: 'job' },
      Date.now() - 100 * DAY_MS,
      issued['ca.key'],
    );
    await team.kubectl(
      'patch',
      'secret',
      ISSUED,
      '-p',
      JSON.stringify({ stringData: certificateFiles(expired) }),
    );
    await syncKubelets(team);
    const [{ status }] = await ownPods(team);
    await eventually(async () => expect(await serialAt(status.podIP, 8081)).toBe(serialOf(expired.cert)));
    await job.continues();
    await inOperator('delete', 'pods', '-l', 'app.kubernetes.io/name=streamjob-operator', '--wait=false');

    const savepoint = {
      apiVersion: 'streamjob.dev/v1',
      kind: 'StreamJobSavepoint',
      spec: { jobName: 'job' },
    };
    await team.apply({ ...savepoint, metadata: { name: 'one' } });
    await eventually(async () => {
      const renewed = (await secret(team, ISSUED))['tls.crt'];
      expect(Date.parse(new X509Certificate(renewed).validTo)).toBeGreaterThan(Date.now() + 89 * DAY_MS);
      expect(renewed).not.toBe(issued['tls.crt']);
      await syncKubelets(team);
      expect(await serialsOnTheWire(team)).toEqual([serialOf(renewed)]);
    });
    await eventually(async () =>
      expect(await team.list('streamjobsavepoints')).toMatchObject([{ status: { phase: 'Completed' } }]),
    );
    await job.continues();
    await reaches(team, { phase: 'Running', restarts: 0 });
    expect(await containers()).toEqual(before);
  },
);

test.concurrent(
  'a job takes a given Secret, and closes its ports to all but TLS with the token',
  async ({ team, onTestFinished }) => {
    const job = new StampedJob(team);
    await job.apply({ tls: { secretName: 'mine' }, http: { plain: false, anonymousReads: false } });
    await reaches(team, { message: expect.stringContaining('there is no Secret mine') });
    const given = await certificateFor('given');
    await team.apply({
      kind: 'Secret',
      type: 'kubernetes.io/tls',
      metadata: { name: 'mine' },
      stringData: certificateFiles(given),
    });
    await team.waitUntilReady();
    await job.continues();
    await reaches(team, { tls: { encrypted: true, reason: 'GivenSecret' } });

    const [{ status }] = await ownPods(team);
    const headers = { authorization: `Bearer ${(await secret(team, 'job-token')).token}` };
    for (const target of [`${status.podIP}:8081/jobs`, `${status.podIP}:9249/metrics`]) {
      const code = async (scheme: string, options = {}) =>
        (
          await fetchResponse(`${scheme}://${target}`, {
            ca: given.ca,
            servername: 'given.shop.svc',
            timeoutMs: 30_000,
            ...options,
          })
        ).status;
      expect([await code('http'), await code('https'), await code('https', { headers })]).toEqual([
        403, 401, 200,
      ]);
    }

    const streamjob = (command: string) =>
      startCli(
        [command, 'job', '--namespace', team.namespace],
        { env: { KUBECONFIG: fromTestbed('KUBECONFIG') } },
        onTestFinished,
      ).ended;
    expect(await streamjob('status')).toMatchObject({ code: 0, stdout: expect.stringContaining('SUBTASKS') });
    expect(await streamjob('savepoint')).toMatchObject({
      code: 0,
      stdout: expect.stringContaining('/savepoints/'),
    });
  },
);
