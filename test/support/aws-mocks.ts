// This file provides a loopback server whose response a test can change, and the responses of S3, STS and a
// credentials agent.
import { once } from 'node:events';
import { createServer, request as forward } from 'node:http';
import type { AddressInfo } from 'node:net';
import { onTestFinished } from 'vitest';
import { S3_KEYS } from './s3.js';

export type Reply =
  { status: number; body: string; headers?: Record<string, string> } | { forwardTo: string } | 'hang up';

export async function serveReplies(reply: Reply, onFinished = onTestFinished) {
  const mock = { reply, requests: 0, url: '' };
  const server = createServer((request, response) => {
    const { reply } = mock;
    mock.requests++;
    if (reply === 'hang up') return void response.destroy();
    if ('status' in reply)
      return void request
        .resume()
        .on('end', () => response.writeHead(reply.status, reply.headers).end(reply.body));
    const { method, url: path, headers } = request;
    const onward = forward(reply.forwardTo, { method, path, headers }, (answer) =>
      answer.pipe(response.writeHead(answer.statusCode!, answer.headers)),
    );
    request.pipe(onward.on('error', () => response.destroy()));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onFinished(() => server.close().closeAllConnections());
  mock.url = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
  return mock;
}

const inAnHour = () => new Date(Date.now() + 3_600_000);
const errorXml = (code: string) => `<Error><Code>${code}</Code><Message>${code}</Message></Error>`;

export const refusal = (status: number, code: string) => ({ status, body: errorXml(code) });

export const stsRefusal = (status: number, code: string) => ({
  status,
  body: `<ErrorResponse>${errorXml(code)}</ErrorResponse>`,
});

/** These keys have no session token, which the real S3 server of the tests would not know. */
export const stsKeys = (expiration = inAnHour()) => ({
  status: 200,
  body: `<AssumeRoleWithWebIdentityResponse><AssumeRoleWithWebIdentityResult><Credentials>
    <AccessKeyId>${S3_KEYS.AWS_ACCESS_KEY_ID}</AccessKeyId>
    <SecretAccessKey>${S3_KEYS.AWS_SECRET_ACCESS_KEY}</SecretAccessKey>
    <Expiration>${expiration.toISOString()}</Expiration>
  </Credentials></AssumeRoleWithWebIdentityResult></AssumeRoleWithWebIdentityResponse>`,
});

export const agentKeys = () => ({
  status: 200,
  body: JSON.stringify({
    AccessKeyId: S3_KEYS.AWS_ACCESS_KEY_ID,
    SecretAccessKey: S3_KEYS.AWS_SECRET_ACCESS_KEY,
    Token: '',
    Expiration: inAnHour().toISOString(),
  }),
});
