import type { Settings } from './settings.js';

/**
 * All that the processes of one revision are told, as JSON. A job's image may be older or newer than
 * the operator that wrote it, so fields are only ever added.
 */
export interface Launch {
  /** The resource's name, or the job's own where there is no resource. */
  readonly name: string;
  readonly revision: string;
  readonly owner: Owner;
  /** The job's file: absolute, or relative to the working directory. */
  readonly entry: string;
  /** The same job, already compiled. Set in local runs, where the file may be edited meanwhile. */
  readonly compiled?: string;
  readonly settings: Settings;
  /** Where each setting came from. Without it, what the job's code configures is not applied. */
  readonly origins?: Readonly<Record<string, string>>;
  /** Set if this revision is to start empty. It acts once for each value, which the log remembers. */
  readonly startEmpty?: string;
  /** Parameters whose values are in the environment: the variable's name, by the parameter's. */
  readonly secretParams?: Readonly<Record<string, string>>;
  /** The Lease that JobManagers stand for. Without it, a JobManager leads when it is told to. */
  readonly election?: { readonly namespace: string; readonly lease: string };
  /** The name of a Service with a cluster IP, which leads to any one of this revision's JobManagers. */
  readonly jobManagerService?: string;
  /** The paths of the files for TLS. Without them, the processes talk in plain. */
  readonly certificateFiles?: { readonly cert: string; readonly key: string; readonly ca: string };
}

export { SECRET_VARIABLES } from '../support/secrets.js';

/** Who holds a storage path. */
export interface Owner {
  /** The resource's UID, or one made for this local run. */
  readonly id: string;
  /** How a refusal names it: `StreamJob team-a/orders`, or `process 4711 on laptop`. */
  readonly description: string;
  /** Lets a later run on the same machine prove that this one is gone. */
  readonly process?: { readonly host: string; readonly pid: number };
}

/** The ports of a pod. Slot `i` takes data connections on `firstData + i`. */
export const POD_PORTS = { rest: 8081, control: 6123, metrics: 9249, firstData: 6200 } as const;
