import type { Settings } from './settings.js';

/**
 * A `Launch` is the content of the launch file: all that the processes of one revision are told, as JSON. A
 * job's image may be older or newer than the operator that wrote the file, so fields may only be added.
 */
export interface Launch {
  /** `name` is the resource's name or, without a resource, the job's own. */
  readonly name: string;
  readonly revision: string;
  readonly owner: Owner;
  /** `entry` is the job's file, absolute or relative to the working directory. */
  readonly entry: string;
  /**
   * `compiled` is the same job, already compiled. Local runs set it, since the file may be edited while they
   * run.
   */
  readonly compiled?: string;
  readonly settings: Settings;
  /**
   * `origins` says where each setting came from. Without it, what the job's code configures is not applied.
   */
  readonly origins?: Readonly<Record<string, string>>;
  /**
   * `startEmpty` is set if this revision is to start without state. Each value is applied once, and the log
   * remembers it.
   */
  readonly startEmpty?: string;
  /** `secretParams` maps the name of a parameter to the environment variable that holds its value. */
  readonly secretParams?: Readonly<Record<string, string>>;
  /**
   * `election` names the Lease that the JobManagers compete for. Without it, a JobManager leads when it is
   * told to.
   */
  readonly election?: { readonly namespace: string; readonly lease: string };
  /**
   * `jobManagerService` names a Service with a cluster IP, which leads to any one of this revision's
   * JobManagers.
   */
  readonly jobManagerService?: string;
  /** `certificateFiles` has the paths of the files for TLS. Without them, traffic is not encrypted. */
  readonly certificateFiles?: { readonly cert: string; readonly key: string; readonly ca: string };
}

/** An `Owner` is the resource or local run that holds a storage path. */
export interface Owner {
  /** `id` is the resource's UID, or a random id for a local run. */
  readonly id: string;
  /** `description` names the owner in messages: `StreamJob team-a/orders`, or `process 4711 on laptop`. */
  readonly description: string;
  /** `process` lets a later run on the same machine prove that this one has ended. */
  readonly process?: { readonly host: string; readonly pid: number };
}
