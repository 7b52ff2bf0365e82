import { randomBytes } from 'node:crypto';
import { systemClock } from '../../support/clock.js';
import { printLine } from '../output/terminal.js';
import { findJobAt } from './by-url.js';
import { sendAndWait } from './send-and-wait.js';
import type { ControlRequest, RemoteJob } from './remote-job.js';
import { nameIn, targetOf, type Target, type TargetFlags } from './target.js';

export type Action = 'savepoint' | 'stop' | 'drain' | 'cancel';

export async function actOnJob(action: Action, name: string | undefined, flags: TargetFlags): Promise<void> {
  const target = targetOf(name, flags);
  const job = await find(target);
  const savepoint = await sendAndWait(requestFor(action), job, systemClock);
  if (savepoint !== undefined) process.stdout.write(`${savepoint}\n`);
  if (action === 'savepoint') return;
  const next = target.kind === 'cluster' ? ' A new spec.restartNonce starts it again.' : '';
  printLine(`${action === 'cancel' ? 'Canceled' : 'Stopped'} ${job.description}.${next}`);
}

async function find(target: Target): Promise<RemoteJob> {
  if (target.kind === 'url') return findJobAt(target.url);
  const name = nameIn(target);
  const { Namespace } = await import('./by-name.js');
  return new Namespace(target.namespace).findRunningJob(name);
}

function requestFor(action: Action): ControlRequest {
  const triggerId = `${action}-${randomBytes(6).toString('hex')}`;
  switch (action) {
    case 'savepoint':
      return { route: 'savepoint', request: { triggerId } };
    case 'stop':
      return { route: 'stop', request: { triggerId, how: 'savepoint' } };
    case 'drain':
      return { route: 'stop', request: { triggerId, how: 'drain' } };
    case 'cancel':
      return { route: 'stop', request: { triggerId, how: 'halt', cancel: true } };
  }
}
