import type { ServerResponse } from 'node:http';
import { refuse } from '../../../network/http-server.js';
import { InputError, messageOf } from '../../../support/errors.js';
import { redact } from '../../../support/secrets.js';

/** A call that is answered with this HTTP status, and the message as its reason. */
export class Refusal extends Error {
  readonly status: number;

  constructor(status: number, message: string) {
    super(message);
    this.status = status;
  }
}

export function answerError(response: ServerResponse, error: unknown): void {
  if (response.headersSent) return void response.destroy();
  const status = httpStatusOf(error);
  // The rest of a body that is too long is not worth reading.
  if (status === 413) response.setHeader('Connection', 'close');
  refuse(response, status, redact(messageOf(error)));
}

/** Express's own errors have a `status` too. */
function httpStatusOf(error: unknown): number {
  if (error instanceof InputError) return 400;
  return error instanceof Error && 'status' in error && typeof error.status === 'number' ? error.status : 500;
}
