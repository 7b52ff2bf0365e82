import { formatAddress, type Address } from '../../network/address.js';
import { fetchAnswer, isSuccess } from '../../network/http-client.js';

const DEADLINE_MS = 2_000;
const ANSWER_BYTES_MAX = 256 * 1024;
const DETAIL_LENGTH_MAX = 500;

export class TokenRefusedError extends Error {}

/** One request, bounded in time and size. Gives the body of a successful answer, and follows no redirect. */
export async function callJobManager(
  address: Address,
  method: 'GET' | 'POST',
  path: string,
  command?: { readonly body: object; readonly token: string },
): Promise<string> {
  const headers = command && { 'content-type': 'application/json', authorization: `Bearer ${command.token}` };
  const { status, text } = await fetchAnswer(`http://${formatAddress(address)}${path}`, {
    method,
    headers,
    body: command && JSON.stringify(command.body),
    timeoutMs: DEADLINE_MS,
    answerBytesMax: ANSWER_BYTES_MAX,
  });
  if (isSuccess(status)) return text;
  const message = `${method} ${path} answered ${status}. ${text.slice(0, DETAIL_LENGTH_MAX)}`.trim();
  throw status === 401 ? new TokenRefusedError(message) : new Error(message);
}
