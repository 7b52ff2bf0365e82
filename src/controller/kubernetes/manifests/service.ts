// Builds a job's Services. Pods dial each other by address, and a mesh such as Istio carries such a
// connection only if a headless Service lists the pod and the port.
import type { V1ServicePort } from '@kubernetes/client-node';
import { portsOf } from '../../../config/spec/ports.js';
import type { Settings } from '../../../config/settings.js';
import { ENGINES } from '../../engines/engines.js';
import type { Revision } from '../../lifecycle/model.js';
import type { Manifest } from '../api/api.js';
import { jobMetadata, LABELS, ownName, partMetadata, partName, selectorLabels, type JobIdentity, type Role } from './metadata.js';

/** Pods retry by themselves, so waiting for a readiness probe would only delay them. */
const HEADLESS = { clusterIP: 'None', publishNotReadyAddresses: true };

/**
 * This Service's name resolves, for TaskManagers, to the address of each JobManager of their own revision.
 */
export function serviceManifest(job: JobIdentity, { name, settings }: Revision): Manifest {
  return {
    metadata: partMetadata(job, name),
    spec: {
      ...HEADLESS,
      selector: selectorLabels(job, name, 'jobmanager'),
      ports: servicePorts('jobmanager', [settings]),
    },
  };
}

/** No pod looks up this Service's name, so one serves all revisions. */
export function taskManagerServiceManifest(job: JobIdentity, revisions: readonly Settings[]): Manifest {
  const metadata = jobMetadata(job, `${ownName(job)}-taskmanager`);
  const selector = { [LABELS.job]: job.name, [LABELS.role]: 'taskmanager' };
  return {
    metadata: { ...metadata, labels: { ...metadata.labels, ...selector } },
    spec: { ...HEADLESS, selector, ports: servicePorts('taskmanager', revisions) },
  };
}

/**
 * Every port is plain TCP to a mesh. Even REST may carry TLS, and an HTTP proxy would route it by host name.
 */
function servicePorts(role: Role, revisions: readonly Settings[]): V1ServicePort[] {
  const dialled = revisions
    .flatMap((settings) => Object.entries(ENGINES[settings.engine].dialledPorts(role, settings)))
    .toSorted(([, a], [, b]) => a - b);
  const ports: V1ServicePort[] = [];
  for (const [name, port] of dialled) {
    if (ports.at(-1)?.port === port) continue;
    // Two revisions may have different numbers for one name, and a Service's names must differ.
    const isTaken = ports.some((other) => other.name === name);
    ports.push({ name: isTaken ? `${name}-${port}` : name, port, protocol: 'TCP', appProtocol: 'tcp' });
  }
  return ports;
}


/**
 * This Service leads TaskManagers to a new JobManager while a DNS cache still holds the headless Service's
 * old records. Its own name has an address before any pod can look it up, and keeps that address.
 */
export function jobManagerServiceManifest(job: JobIdentity, { name, settings }: Revision): Manifest {
  return {
    metadata: { ...partMetadata(job, name), name: partName(job, name, 'jobmanager') },
    spec: {
      publishNotReadyAddresses: true,
      selector: selectorLabels(job, name, 'jobmanager'),
      ports: [{ name: 'control', port: portsOf(settings).control, appProtocol: 'tcp' }],
    },
  };
}
