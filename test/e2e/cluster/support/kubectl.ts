// These functions reach the cluster as its users do, through kubectl and helm.
import { execFile } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';

export const ROOT = fileURLToPath(new URL('../../../..', import.meta.url));
export const CHART = 'charts/streamjob-operator';

/**
 * Returns a variable that test/testbed/run sets. Without the test bed, kubectl might reach a cluster that
 * matters.
 */
export function fromTestbed(variable: string): string {
  const value = process.env[variable];
  if (!value) throw new Error(`${variable} is not set. Run these tests with \`npm run test:e2e\`.`);
  return value;
}

/** Returns the command's output, or rejects with what it wrote to stderr. */
export async function run(command: string, args: string[], input?: string): Promise<string> {
  const running = promisify(execFile)(command, args, { cwd: ROOT, maxBuffer: 64 * 1024 * 1024 });
  running.child.stdin?.on('error', () => {}).end(input);
  return (await running).stdout;
}

export const kubectl = (...args: string[]) => run('kubectl', args);
export const helm = (...args: string[]) => run('helm', args);

/** Runs a command of test/testbed/cluster or test/testbed/kind, whichever is in use. */
export const testbed = (...args: string[]) => run(`test/testbed/${fromTestbed('TESTBED')}`, args);

export function apply(...objects: object[]) {
  return run(
    'kubectl',
    ['apply', '-f', '-'],
    JSON.stringify({ apiVersion: 'v1', kind: 'List', items: objects }),
  );
}

/** Every pod of these tests has to pass the strictest Pod Security profile. */
export function restrictedNamespace(name: string) {
  const labels = { 'pod-security.kubernetes.io/enforce': 'restricted' };
  return { apiVersion: 'v1', kind: 'Namespace', metadata: { name, labels } };
}

/** Sends SIGKILL from the node, so that the process cannot shut down cleanly. */
export async function killContainer(pod: { status: { containerStatuses: [{ containerID: string }] } }) {
  const id = pod.status.containerStatuses[0].containerID.replace('containerd://', '');
  await testbed('kill', id);
}
