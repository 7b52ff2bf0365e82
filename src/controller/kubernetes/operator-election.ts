// The operator replica that holds the Lease reconciles, and the others stand by.
import { Elector, type ElectorOptions } from '../../election/elector.js';
import { claimPatch, leaseOf, LEASES, type LeaseObject } from '../../election/lease-object.js';
import { LEASE_TIMING, type LeaseStore } from '../../election/lease.js';
import { hasStatus, type Stored } from './api/api.js';
import { RestApi } from './api/rest-api.js';
import type { Transport } from './api/transport.js';
import type { Operator } from './operator.js';

/** The name does not end in `-leader`, so no job's Lease can have it. */
const OPERATOR_LEASE = 'streamjob-operator';

export interface ElectedOperatorOptions extends ElectorOptions {
  readonly identity: string;
  /** Starts the operator for one period of leadership. It must write nothing once the signal has aborted. */
  readonly start: (lost: AbortSignal) => Operator;
}

interface Leadership {
  readonly operator: Operator;
  readonly lost: AbortController;
}

/** The replica counts as started once it reconciles, or has seen that another replica leads. */
export function startElectedOperator(options: ElectedOperatorOptions): Operator {
  const { identity, logger } = options;
  let leadership: Leadership | undefined;
  let stepDowns: Promise<unknown> = Promise.resolve();
  let isStopping = false;
  let onStarted: () => void;
  const started = new Promise<void>((resolve) => (onStarted = resolve));

  function lead(): void {
    if (leadership || isStopping) return;
    logger.info('This replica leads');
    const lost = new AbortController();
    leadership = { lost, operator: options.start(lost.signal) };
    void leadership.operator.started.then(() => lost.signal.aborted || onStarted());
  }

  function stepDown(reason: string): void {
    if (!leadership) return;
    logger.warn(`This replica steps down: ${reason}`);
    leadership.lost.abort(new Error('This replica no longer leads.'));
    stepDowns = Promise.all([stepDowns, leadership.operator.stop()]);
    leadership = undefined;
  }

  const elector = new Elector(
    {
      identity,
      mandateFor: () => 'operator',
      onLeading: lead,
      onRenewDeadline: () => stepDown('it could not renew the Lease'),
      onFollowing({ holder }) {
        stepDown(`${holder} holds the Lease`);
        onStarted();
      },
    },
    options,
  );

  return {
    started,
    async stop() {
      isStopping = true;
      await Promise.all([stepDowns, leadership?.operator.stop()]);
      leadership?.lost.abort();
      leadership = undefined;
      await elector.release();
    },
  };
}

/** The store creates the Lease whenever it is missing. */
export function operatorLeaseStore(transport: Transport, namespace: string): LeaseStore {
  const api = new RestApi((request) => transport({ ...request, deadlineMs: LEASE_TIMING.requestMs }));
  const name = { namespace, name: OPERATOR_LEASE };
  const get = (): Promise<LeaseObject | undefined> => api.get<Stored & LeaseObject>(LEASES, name);
  return {
    async read() {
      let found = await get();
      if (!found) {
        await isAccepted(api.create(LEASES, { metadata: name }));
        found = await get();
      }
      return found && leaseOf(found);
    },
    replace: (version, claim) => isAccepted(api.patch(LEASES, name, claimPatch(version, claim))),
  };
}

function isAccepted(write: Promise<void>): Promise<boolean> {
  return write.then(
    () => true,
    (error: unknown) => (hasStatus(error, 404, 409) ? false : Promise.reject(error)),
  );
}
