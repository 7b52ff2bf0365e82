import { expect } from 'vitest';
import { POD_PORTS } from '../../../src/config/pods/pod-ports.js';
import { fromTestbed } from './support/kubectl.js';
import { StampedJob } from './support/stamped-job.js';
import { eventually, test } from './support/team.js';

/** This script takes addresses by name, and prints the names of those that accept a connection. */
const CONNECT = `
  const attempts = Object.entries(JSON.parse(process.argv[1])).map(([name, address]) => new Promise((resolve) => {
    const socket = require('node:net').connect({ ...address, timeout: 2000 }, () => resolve([name]));
    socket.on('error', () => resolve([])).on('timeout', () => resolve([]));
  }));
  Promise.all(attempts).then((open) => process.stdout.write(JSON.stringify(open.flat()), () => process.exit()));`;

const OTHER_POD = {
  kind: 'Pod',
  metadata: { name: 'other' },
  spec: {
    terminationGracePeriodSeconds: 0,
    containers: [
      {
        name: 'idle',
        image: fromTestbed('STREAMJOB_TEST_IMAGE'),
        command: ['sleep', 'infinity'],
        securityContext: {
          runAsNonRoot: true,
          allowPrivilegeEscalation: false,
          capabilities: { drop: ['ALL'] },
          seccompProfile: { type: 'RuntimeDefault' },
        },
      },
    ],
  },
};

test('the NetworkPolicy closes the control and data ports to another pod, but not REST and metrics', async ({
  team,
}) => {
  await eventually(() => team.apply(OTHER_POD)); // A new namespace has no service account at first.
  await new StampedJob(team).start();
  const [[jobManager], [taskManager]] = [await team.pods('jobmanager'), await team.pods('taskmanager')];
  const addresses = {
    control: { host: jobManager.status.podIP, port: POD_PORTS.control },
    data: { host: taskManager.status.podIP, port: POD_PORTS.firstData },
    rest: { host: jobManager.status.podIP, port: POD_PORTS.rest },
    jobManagerMetrics: { host: jobManager.status.podIP, port: POD_PORTS.metrics },
    taskManagerMetrics: { host: taskManager.status.podIP, port: POD_PORTS.metrics },
  };
  const expectOpen = (pod: string, names: string[]) =>
    eventually(async () => {
      const open = await team.kubectl('exec', pod, '--', 'node', '-e', CONNECT, JSON.stringify(addresses));
      expect(JSON.parse(open)).toEqual(names);
    });

  await expectOpen('other', ['rest', 'jobManagerMetrics', 'taskManagerMetrics']);
  // The job's own pod shows that something listens on the closed ports.
  await expectOpen(jobManager.metadata.name, Object.keys(addresses));
});
