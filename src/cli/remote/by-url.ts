// A job behind an address: a local run, a forwarded port or an ingress.
import type { Agent } from 'node:http';
import { JOB_ROUTES, type JobState, type JobStatus } from '../../config/job-status.js';
import type { Phase } from '../../config/status.js';
import { parseJobStatus } from '../../controller/engines/client.js';
import { namesThisMachine } from '../../network/callers.js';
import { isSuccess, singleConnectionAgent } from '../../network/http-client.js';
import { callJob } from '../../network/job-client.js';
import { InputError, messageOf } from '../../support/errors.js';
import { TOKEN_VARIABLE } from '../../support/token.js';
import { printWarning } from '../output/terminal.js';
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
    if (error instanceof InputError) throw error;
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
  #hasWarned = false;

  constructor(url: string) {
    this.description = `the job at ${url}`;
    this.#url = url;
    // One connection throughout: a local run that ends waits for it to close, so that the answer gets here.
    this.#agent = singleConnectionAgent(url);
  }

  async status(): Promise<JobStatus> {
    return parseJobStatus(await this.#call(JOB_ROUTES.status));
  }

  read(route: string): Promise<string> {
    return this.#call(route);
  }

  async send({ route, request }: Order): Promise<void> {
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
    const { status, text } = await callJob(this.#url, {
      route,
      token: tokenFromEnvironment(),
      maySendTokenInClear: () => this.#warnOfClearToken(),
      body: body && JSON.stringify(body),
      agent: this.#agent,
      timeoutMs: REQUEST_DEADLINE_MS,
    });
    if (isSuccess(status)) return text;
    if (status === 401) {
      throw new InputError(
        `${this.#url} needs the job's token. Set ${TOKEN_VARIABLE} to the key "token" of the Secret <job>-token, or on plain hosts as for the job's processes.`,
      );
    }
    throw new Error(`${body ? 'POST' : 'GET'} ${route} answered ${status}${reasonIn(text)}`);
  }

  /** Scripts that steer a job from before signatures have to go on working, so this is no refusal. */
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

function reasonIn(answer: string): string {
  try {
    return `: ${(JSON.parse(answer) as { errors: string[] }).errors.join(' ')}`;
  } catch {
    // Whatever else listens there may answer with anything.
    return '';
  }
}
