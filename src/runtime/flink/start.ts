// Starts an agent with its pod's clock, storage, sockets and service account.
import { randomBytes } from 'node:crypto';
import { FLINK_PORTS, RUN_FOLDER } from '../../config/pods/flink-pod.js';
import type { Launch } from '../../config/launch.js';
import { POD_PORTS } from '../../config/pods/pod-ports.js';
import { portsOf } from '../../config/spec/ports.js';
import { podApiAccess } from '../../election/pod-api.js';
import { podLeaseStore } from '../../election/pod-lease-store.js';
import { formatAddress } from '../../network/address.js';
import { openCertificateFiles } from '../../network/certificate-files.js';
import { listen } from '../../network/listen.js';
import { storeOpener } from '../../storage/stores/open.js';
import { systemClock as clock } from '../../support/clock.js';
import { InputError } from '../../support/errors.js';
import type { Logger } from '../../support/logger.js';
import { jobToken } from '../../support/token.js';
import { JobElection } from '../leader/election.js';
import { FlinkAgent } from './agent.js';
import { haDataIn } from './ha-data.js';
import { flinkProcessIn } from './process.js';
import { flinkRestAt } from './rest-client.js';
import { createAgentServer } from './rest-server.js';

const FLINK_REST = { host: '127.0.0.1', port: FLINK_PORTS.rest };

export interface AgentPod {
  readonly name: string;
  readonly launch: Launch;
  readonly logger: Logger;
  readonly ip: string;
  readonly listenHost: string;
}

export interface StartedAgent {
  /** Releases the Lease before a planned shutdown. */
  leave(): Promise<void>;
  close(): Promise<void>;
}

export async function startFlinkAgent({
  name,
  launch,
  logger,
  ip,
  listenHost,
}: AgentPod): Promise<StartedAgent> {
  if (!launch.election)
    throw new InputError('The agent runs only in the pod that the operator creates for it.');
  const { namespace, lease } = launch.election;
  const access = podApiAccess();
  const openStore = storeOpener(launch.settings);
  const agent = new FlinkAgent({
    launch,
    clock,
    logger,
    randomId: () => randomBytes(16).toString('hex'),
    store: await openStore(launch.settings.storage.path),
    openStore,
    flink: flinkRestAt(FLINK_REST),
    haData: haDataIn(access, namespace, launch),
    process: flinkProcessIn(RUN_FOLDER),
  });
  const port = portsOf(launch.settings).rest;
  const election = new JobElection({
    jobManager: agent,
    revision: launch.revision,
    identity: name,
    address: formatAddress({ host: ip, port }),
    store: podLeaseStore(access, namespace, lease),
    clock,
    logger,
  });
  const certificates = openCertificateFiles(launch.certificateFiles, (message) => logger.warn(message));
  const { http } = launch.settings;
  const rest = createAgentServer(
    { jobManager: agent, token: jobToken(), certificates, http, election },
    FLINK_REST,
  );
  await listen(rest, { host: listenHost, port });
  await listen(agent.heartbeats.server, { host: listenHost, port: POD_PORTS.control });
  return {
    leave: () => election.leave(),
    async close() {
      election.stop();
      agent.heartbeats.server.close();
      rest.close().closeAllConnections();
      await agent.close();
    },
  };
}
