// The REST port of a Flink job serves the controller's commands, and relays other reads to Flink's own API
// and web UI.
import type { Server } from 'node:http';
import type { Address } from '../../network/address.js';
import { onlyReads } from '../../network/callers.js';
import { refuse } from '../../network/http-server.js';
import { relay } from '../../network/relay.js';
import { messageOf } from '../../support/errors.js';
import { createCommandServer, type CommandContext } from '../leader/command-server.js';
import type { FlinkAgent } from './agent.js';

/**
 * Writes are rejected, since a stop that bypassed the log would commit output at a savepoint that no later
 * run knows of.
 */
const READ_ONLY =
  "Flink's API is read-only here. Use streamjob savepoint, stop or cancel, or change the StreamJob.";

export function createAgentServer(
  context: CommandContext & { readonly jobManager: FlinkAgent },
  flink: Address,
): Server {
  return createCommandServer(context, {
    status: () => context.jobManager.status(),
    other(request, response) {
      if (!onlyReads(request)) return refuse(response, 405, READ_ONLY);
      const onFailure = (error: Error): void =>
        refuse(response, 503, `Flink's JobManager does not run at the moment (${messageOf(error)}).`);
      return relay(request, response, { to: flink, onFailure });
    },
  });
}
