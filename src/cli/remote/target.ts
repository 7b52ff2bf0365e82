// Works out from a command's argument and flags where its job is.
import { POD_PORTS } from '../../config/pods/pod-ports.js';
import { isJobName } from '../../config/spec/rules.js';
import { LOOPBACK } from '../../controller/local/processes.js';
import { InputError } from '../../support/errors.js';

export interface TargetFlags {
  readonly url?: string;
  readonly namespace?: string;
}

export type Target =
  | { readonly kind: 'url'; readonly url: string }
  | { readonly kind: 'cluster'; readonly name: string | undefined; readonly namespace: string | undefined };

const NAMESPACE = /^[a-z0-9]([-a-z0-9]{0,61}[a-z0-9])?$/;

export function targetOf(name: string | undefined, { url, namespace }: TargetFlags): Target {
  if (name === undefined && namespace === undefined) {
    return { kind: 'url', url: baseUrl(url ?? `${LOOPBACK}:${POD_PORTS.rest}`) };
  }
  if (url !== undefined)
    throw new InputError("Give either a job's name or --url. --namespace goes with a name.");
  if (name !== undefined && !isJobName(name)) {
    throw new InputError(`${name} cannot be the name of a StreamJob. An address goes after --url.`);
  }
  if (namespace !== undefined && !NAMESPACE.test(namespace)) {
    throw new InputError(`--namespace: ${namespace} cannot be the name of a namespace.`);
  }
  return { kind: 'cluster', name, namespace };
}

export function nameIn({ name, namespace }: Extract<Target, { kind: 'cluster' }>): string {
  if (name !== undefined) return name;
  throw new InputError(`Name the job. \`streamjob list --namespace ${namespace}\` shows those there.`);
}

/** Returns the URL with no trailing slash, so that a route can follow. */
function baseUrl(text: string): string {
  // A URL would take a bare number for an IP address.
  if (/^:?\d+$/.test(text)) {
    throw new InputError(`--url needs a host before the port, as in ${LOOPBACK}:${text.replace(':', '')}.`);
  }
  const withScheme = text.includes('://') ? text : `http://${text}`;
  const url = URL.canParse(withScheme) ? new URL(withScheme) : undefined;
  if (!url || !['http:', 'https:'].includes(url.protocol) || url.username !== '') {
    throw new InputError(
      `--url must be an address such as http://${LOOPBACK}:${POD_PORTS.rest}, with no user name.`,
    );
  }
  return url.origin + url.pathname.replace(/\/+$/, '');
}
