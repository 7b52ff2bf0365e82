// Reaches a job by its URL: a local run, a forwarded port or an ingress.
import type { Agent } from 'node:http';
import { JOB_ROUTES, type JobState, type JobStatus } from '../../rest/job-status.js';
import type { Phase } from '../../config/resource/status.js';
import { parseJobStatus } from '../../controller/engines/client.js';
import { namesThisMachine } from '../../network/callers.js';
import { isSuccess, singleConnectionAgent } from '../../network/http-client.js';
import { callJob } from '../../network/job-client.js';
import { isTlsError } from '../../network/tls.js';
import { codeOf, InputError, messageOf } from '../../support/errors.js';
import { TOKEN_VARIABLE } from '../../support/token.js';
import { printWarning } from '../output/terminal.js';
import { REQUEST_DEADLINE_MS, type JobSummary, type ControlRequest, type RemoteJob } from './remote-job.js';

const PHASES: Record<JobState, Phase> = {
  loading: 'Starting',
  standby: 'Starting',
  starting: 'Starting',
  running: 'Running',
  restarting: 'Restarting',
  stopped: 'Suspended',
  finished: 'Finished',
  canceled: 'Finished',
  failed: 'Failed',
};

export async function findJobAt(url: string): Promise<JobAtUrl> {
  const job = new JobAtUrl(url);
  try {
    await job.status();
    return job;
  } catch (error) {
    if (error instanceof InputError) throw error;
    if (isTlsError(error)) throw new InputError(`TLS with ${url} failed. ${tlsAdvice(error)}`);
    const reason = messageOf(error).replace(/\.$/, '');
    throw new InputError(
      `No job responds at ${url} (${reason}). Check --url, or name a StreamJob on a cluster.`,
    );
  }
}

function tlsAdvice(error: unknown): string {
  const code = codeOf(error) ?? '';
  const reason = messageOf(error).trim();
  if (/wrong version number|packet length too long/.test(reason)) {
    return 'The port responds without TLS. Use http://, or give the job a certificate.';
  }
  if (code === 'ERR_TLS_CERT_ALTNAME_INVALID') return `Use a name that its certificate has (${reason}).`;
  if (/^UNABLE_TO_|SELF_SIGNED/.test(code)) {
    return `Its certificate's CA is not known (${reason}). Set NODE_EXTRA_CA_CERTS to a file with the root CA.`;
  }
  return `Check the job's certificate (${reason}).`;
}

class JobAtUrl implements RemoteJob {
  readonly description: string;
  readonly pollMs = 25;
  readonly #url: string;
  readonly #agent: Agent;
  #hasWarned = false;

  constructor(url: string) {
    this.description = `the job at ${url}`;
    this.#url = url;
    // All requests share one connection. A local run that ends waits for it to close, so the last response
    // arrives.
    this.#agent = singleConnectionAgent(url);
  }

  async status(): Promise<JobStatus> {
    return parseJobStatus(await this.#call(JOB_ROUTES.status));
  }

  read(route: string): Promise<string> {
    return this.#call(route);
  }

  async send({ route, request }: ControlRequest): Promise<void> {
    await this.#call(JOB_ROUTES[route], request);
  }

  async summary(): Promise<JobSummary> {
    const { name, revision, state, restarts, lastCheckpoint, lastSavepoint } = await this.status();
    return {
      name: name ?? revision,
      phase: PHASES[state],
      restarts,
      lastCheckpoint: lastCheckpoint?.path,
      lastSavepoint: lastSavepoint?.path,
    };
  }

  async #call(route: string, body?: object): Promise<string> {
    const token = tokenFromEnvironment();
    const { status, text } = await callJob(this.#url, {
      route,
      token,
      maySendTokenInClear: () => this.#warnOfClearToken(),
      body: body && JSON.stringify(body),
      agent: this.#agent,
      timeoutMs: REQUEST_DEADLINE_MS,
    });
    if (isSuccess(status)) return text;
    if (status === 401) {
      const isWrong = token === undefined ? '' : `, and ${TOKEN_VARIABLE} holds another`;
      throw new InputError(
        `${this.#url} needs the job's token${isWrong}. Set ${TOKEN_VARIABLE} to the key "token" of the Secret <job>-token, or on plain hosts as for the job's processes.`,
      );
    }
    if (status === 403) throw new InputError(`${this.#url} rejects the request (403)${reasonIn(text)}`);
    throw new Error(`${body ? 'POST' : 'GET'} ${route} returned ${status}${reasonIn(text)}`);
  }

  /**
   * This only warns, because scripts that control a job whose image predates signed requests must keep
   * working.
   */
  #warnOfClearToken(): true {
    if (!this.#hasWarned && !namesThisMachine({ host: new URL(this.#url).host })) {
      printWarning(
        `${this.#url} takes no signed request, so the token is sent in clear. Upgrade the job's image.`,
      );
    }
    return (this.#hasWarned = true);
  }
}

function tokenFromEnvironment(): string | undefined {
  const token = process.env[TOKEN_VARIABLE]?.trim();
  if (!token) return undefined;
  if (!/^[!-~]+$/.test(token)) throw new InputError(`${TOKEN_VARIABLE} holds characters that no token has.`);
  return token;
}

function reasonIn(body: string): string {
  try {
    return `: ${(JSON.parse(body) as { errors: string[] }).errors.join(' ')}`;
  } catch {
    // Another server may listen there, and respond with anything.
    return '';
  }
}
