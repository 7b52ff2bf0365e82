// Loads the job that a run's files describe: at its start, and with --watch after each save.
import { randomUUID } from 'node:crypto';
import { existsSync } from 'node:fs';
import { hostname } from 'node:os';
import { dirname, resolve } from 'node:path';
import type { Owner } from '../../config/launch.js';
import { digestOfWork } from '../../controller/lifecycle/identity.js';
import type { LocalTemplate } from '../../controller/local/processes.js';
import type { Plan } from '../../graph/plan.js';
import { InputError, messageOf } from '../../support/errors.js';
import { readJobInput, type JobInput } from '../input/job-input.js';
import type { SettingFlags } from '../options.js';
import { printWarning } from '../output/terminal.js';
import { unusedLocally } from './cluster-settings.js';
import { whenChanged } from './file-changes.js';
import { prepareJob } from './prepare-job.js';

export interface DesiredJob extends LocalTemplate {
  readonly plan: Plan;
}

export interface SaveListener {
  onChange(desired: DesiredJob): void;
  onError(message: string): void;
}

export class JobFiles {
  readonly #file: string;
  readonly #flags: SettingFlags;
  readonly #workFolder: string;
  readonly #owner = thisProcessAsOwner();
  readonly #warned = new Set<string>();
  #filesRead = new Set<string>();
  #readAtMs = 0;

  constructor(file: string, flags: SettingFlags, workFolder: string) {
    this.#file = file;
    this.#flags = flags;
    this.#workFolder = workFolder;
  }

  async read(): Promise<DesiredJob> {
    const { flinkConf, dotenv } = this.#flags;
    this.#readAtMs = Date.now();
    this.#filesRead = new Set(
      [this.#file, flinkConf ?? [], dotenv ?? []].flat().map((file) => resolve(file)),
    );
    const input = await readJobInput(this.#file, this.#flags, this.#workFolder);
    const { name, entry } = input;
    this.#filesRead.add(entry);
    requireEntry(input);
    // The warnings come first, because loading the job may fail for lack of a secret parameter.
    for (const warning of [...input.warnings, ...(input.kubectlDifferences ?? []), ...unusedLocally(input)])
      this.#warnOnce(warning);
    const prepared = await prepareJob(input, this.#workFolder, this.#filesRead);
    const { compiled, plan, settings, origins, warnings } = prepared;
    for (const warning of warnings) this.#warnOnce(warning);
    return {
      // The compiled file is named after its content.
      digest: digestOfWork(settings, { owner: this.#owner.id, compiled }),
      settings,
      origins,
      launch: { name: name ?? plan.jobName, owner: this.#owner, entry, compiled },
      slots: plan.slots,
      plan,
    };
  }

  /** Calls the listener for each save that changes the job, until the signal aborts. */
  async watch(first: DesiredJob, listener: SaveListener, signal: AbortSignal): Promise<void> {
    let last: DesiredJob | string = first;
    for (;;) {
      const files = [...this.#filesRead];
      // After an error the folders are watched too, since an imported file may not exist yet.
      const folders = typeof last === 'string' ? new Set(files.map((file) => dirname(file))) : [];
      await whenChanged([...files, ...folders], this.#readAtMs, signal);
      if (signal.aborted) return;

      const next = await this.read().catch(messageOf);
      if (signal.aborted) return;
      if (comparisonKey(next) === comparisonKey(last)) continue;
      if (typeof next === 'string') listener.onError(next);
      else listener.onChange(next);
      last = next;
    }
  }

  #warnOnce(warning: string): void {
    if (!this.#warned.has(warning)) printWarning(warning);
    this.#warned.add(warning);
  }
}

function comparisonKey(read: DesiredJob | string): string {
  return typeof read === 'string' ? read : JSON.stringify([read.digest, read.settings]);
}

/** Each run is a new owner, with its own revisions and so with a new count of failures. */
function thisProcessAsOwner(): Owner {
  const thisProcess = { host: hostname(), pid: process.pid };
  const description = `process ${thisProcess.pid} on ${thisProcess.host}`;
  return { id: randomUUID(), description, process: thisProcess };
}

export function requireEntry({ entry, entryNamedAt, settings }: JobInput): void {
  if (settings.engine === 'flink') {
    throw new InputError(
      'A job of engine flink runs only on a cluster, under the operator. Apply it with kubectl, or check it with streamjob validate.',
    );
  }
  if (entryNamedAt === undefined || existsSync(entry)) return;
  const { configMap } = settings.job;
  const advice =
    configMap === undefined
      ? "In a local run, job.entry is a path from the YAML file's folder."
      : `Put the file there, or add the ConfigMap ${configMap} to the YAML file.`;
  throw new InputError(`${entryNamedAt}: ${entry} does not exist. ${advice}`);
}
