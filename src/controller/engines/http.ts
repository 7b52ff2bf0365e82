import { once } from 'node:events';
import { request, type IncomingMessage } from 'node:http';
import type { Address } from '../../support/listen.js';

const DEADLINE_MS = 2_000;
const ANSWER_BYTES_MAX = 256 * 1024;

/** One request, bounded in time and size. Gives the body of a successful answer, and follows no redirect. */
export async function callJobManager(
  { host, port }: Address,
  method: 'GET' | 'POST',
  path: string,
): Promise<string> {
  const call = request({ host, port, method, path, signal: AbortSignal.timeout(DEADLINE_MS) }).end();
  const [response] = (await once(call, 'response')) as [IncomingMessage];
  // From here on a broken connection also ends the loop below, with its own error.
  call.on('error', () => {});

  const chunks: Buffer[] = [];
  let bytes = 0;
  for await (const chunk of response as AsyncIterable<Buffer>) {
    bytes += chunk.length;
    if (bytes > ANSWER_BYTES_MAX) throw new Error(`The answer to ${path} is over ${ANSWER_BYTES_MAX} bytes.`);
    chunks.push(chunk);
  }
  const { statusCode = 0 } = response;
  if (statusCode < 200 || statusCode > 299) throw new Error(`${method} ${path} answered ${statusCode}.`);
  return Buffer.concat(chunks).toString();
}
