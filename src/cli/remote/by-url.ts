// A job behind an address: a local run, a forwarded port or an ingress.
import type { Agent } from 'node:http';
import { JOB_ROUTES, TOKEN_HEADER, type JobState, type JobStatus } from '../../config/job-status.js';
import type { Phase } from '../../config/status.js';
import { parseJobStatus } from '../../controller/engines/client.js';
import { fetchAnswer, isSuccess, singleConnectionAgent } from '../../network/http-client.js';
import { InputError, messageOf } from '../../support/errors.js';
import { TOKEN_VARIABLE } from '../../support/token.js';
import { REQUEST_DEADLINE_MS, type JobSummary, type Order, type RemoteJob } from './remote-job.js';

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
    const reason = messageOf(error).replace(/\.$/, '');
    throw new InputError(
      `No job answers at ${url} (${reason}). Check --url, or name a StreamJob on a cluster.`,
    );
  }
}

class JobAtUrl implements RemoteJob {
  readonly description: string;
  readonly pollMs = 25;
  readonly #url: string;
  readonly #agent: Agent;

  constructor(url: string) {
    this.description = `the job at ${url}`;
    this.#url = url;
    // One connection throughout: a local run that ends waits for it to close, so that the answer gets here.
    this.#agent = singleConnectionAgent(url);
  }

  async status(): Promise<JobStatus> {
    return parseJobStatus(await this.#call('GET', JOB_ROUTES.status));
  }

  read(route: string): Promise<string> {
    return this.#call('GET', route);
  }

  async send({ route, request }: Order): Promise<void> {
    await this.#call('POST', JOB_ROUTES[route], request);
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

  async #call(method: 'GET' | 'POST', route: string, body?: object): Promise<string> {
    const { status, text } = await fetchAnswer(this.#url + route, {
      method,
      headers: body && { 'content-type': 'application/json', ...tokenHeaders() },
      body: body && JSON.stringify(body),
      agent: this.#agent,
      timeoutMs: REQUEST_DEADLINE_MS,
    });
    if (isSuccess(status)) return text;
    if (status === 401 && body) {
      throw new InputError(
        `${this.#url} needs the job's token. Set ${TOKEN_VARIABLE} to the key "token" of the Secret <job>-token, or on plain hosts as for the job's processes.`,
      );
    }
    throw new Error(`${method} ${route} answered ${status}${reasonIn(text)}`);
  }
}

/** Both, since the address may be that of a proxy which keeps `Authorization` for itself. */
function tokenHeaders(): Record<string, string> {
  const token = process.env[TOKEN_VARIABLE]?.trim();
  if (!token) return {};
  if (!/^[!-~]+$/.test(token)) throw new InputError(`${TOKEN_VARIABLE} holds characters that no token has.`);
  return { authorization: `Bearer ${token}`, [TOKEN_HEADER]: token };
}

function reasonIn(answer: string): string {
  try {
    return `: ${(JSON.parse(answer) as { errors: string[] }).errors.join(' ')}`;
  } catch {
    // Whatever else listens there may answer with anything.
    return '';
  }
}
