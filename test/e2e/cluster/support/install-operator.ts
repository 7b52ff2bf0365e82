import { apply, CHART, fromTestbed, helm, kubectl, restrictedNamespace } from './kubectl.js';

export const OPERATOR_NAMESPACE = 'streamjob-system';

export function inOperator(...args: string[]): Promise<string> {
  return kubectl('-n', OPERATOR_NAMESPACE, ...args);
}

/** Installs the operator before the tests, or upgrades it on a cluster that was left running. */
export default async function installOperator() {
  const [repository, tag] = fromTestbed('STREAMJOB_TEST_IMAGE').split(':');
  await apply(restrictedNamespace(OPERATOR_NAMESPACE));
  // Helm installs a chart's CRD, but never upgrades it.
  if (await kubectl('get', 'crd', 'streamjobs.streamjob.dev', '--ignore-not-found')) {
    await kubectl('apply', '-f', 'crds');
  }
  // Without a standby, a test that kills the operator knows which pod leads.
  const values = `image.repository=${repository},image.tag=${tag},replicas=1`;
  await helm('upgrade', '--install', 'streamjob', CHART, '-n', OPERATOR_NAMESPACE, '--set', values, '--wait');
}
