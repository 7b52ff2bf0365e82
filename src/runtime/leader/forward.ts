// A standby forwards REST requests to the leader, so that a caller may use any of a revision's JobManagers.
import type { IncomingMessage, ServerResponse } from 'node:http';
import { parseAddress } from '../../network/address.js';
import type { HttpAccess } from '../../network/guarded-server.js';
import { refuse } from '../../network/http-server.js';
import { relay } from '../../network/relay.js';
import { JOB_ROUTES } from '../../rest/job-status.js';
import { LIVE_QUERY_LIMITS, LIVE_QUERY_ROUTES } from '../../rest/live-queries.js';
import { messageOf } from '../../support/errors.js';

/**
 * This header names the JobManager that a forwarded request is meant for, since another pod may have taken
 * over its address.
 */
const FORWARDED_TO = 'x-streamjob-forwarded-to';
/**
 * This is shorter than the controller's timeout, so the controller learns whether the standby or the leader
 * is silent.
 */
const SILENCE_MS_MAX = 1_500;
/** The leader may wait for a task before it responds on these paths. */
const LIVE_QUERY_PATHS: readonly string[] = Object.values(LIVE_QUERY_ROUTES);
/** These paths are about the process that receives the request, and are never forwarded. */
const OWN_PATHS: readonly string[] = ['/metrics', JOB_ROUTES.activate];

export interface ForwardContext extends HttpAccess {
  readonly token: string;
  /** Without an election, a JobManager leads as soon as it is activated. */
  readonly election?: Election;
}

/** The part of a JobElection that the REST server uses. */
interface Election {
  readonly identity: string;
  /** The other candidate that leads, if one does. */
  readonly leader: { readonly identity: string; readonly address: string } | undefined;
  pollNow(): void;
}

/** Forwards an authorized request. Returns false if this JobManager must serve it itself. */
export async function forwardToLeader(
  { election, token, certificates }: ForwardContext,
  path: string,
  request: IncomingMessage,
  response: ServerResponse,
): Promise<boolean> {
  if (!election) return false;
  const { identity, leader } = election;
  const meantFor = request.headers[FORWARDED_TO];
  if (meantFor !== undefined && (meantFor !== identity || leader)) {
    refuse(response, 503, 'The leading JobManager is changing. Retry the request.');
    return true;
  }
  if (!leader || OWN_PATHS.includes(path)) return false;

  const unreachable = (reason: string): void =>
    refuse(response, 503, `The leader ${leader.identity} cannot be reached (${reason}). Retry the request.`);
  const to = parseAddress(leader.address);
  if (!to) {
    unreachable('the Lease has no valid address for it');
    return true;
  }
  const { ca, name } = certificates?.current ?? {};
  await relay(request, response, {
    to: { ...to, trust: ca === undefined ? undefined : { ca, names: name === undefined ? [] : [name] } },
    headers: { [FORWARDED_TO]: leader.identity },
    // The caller was authorized here, by an address or a signature that the leader cannot check again.
    proof: { token },
    silenceMs: SILENCE_MS_MAX + (LIVE_QUERY_PATHS.includes(path) ? LIVE_QUERY_LIMITS.responseMs : 0),
    onFailure: (error) => unreachable(messageOf(error)),
  });
  return true;
}
