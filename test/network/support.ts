import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { connect, createServer, type Socket } from 'node:net';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { CertificateFiles } from '../../src/network/certificate-files.js';
import { listen } from '../../src/network/listen.js';
import { certificateFiles, certificatePaths } from '../support/certificates.js';
import { tempFolder } from '../support/cli.js';

export const host = '127.0.0.1';

export function mounted(certificate) {
  const folder = tempFolder(certificateFiles(certificate));
  const warnings: string[] = [];
  return {
    folder,
    warnings,
    files: new CertificateFiles(certificatePaths(folder), (text) => warnings.push(text)),
  };
}

/** A company's CA, made with OpenSSL, which signs through an intermediate. */
export function companyAuthority() {
  const folder = tempFolder();
  const read = (file: string) => readFileSync(join(folder, file), 'utf8');
  const create = (name: string, issuer: string | undefined, ...extensions: string[]) => {
    const key = `-newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout ${name}.key`;
    const signer = issuer ? ` -CA ${issuer}.crt -CAkey ${issuer}.key` : '';
    const args =
      `req -x509 -config /dev/null -days 2 -subj /CN=${name} -out ${name}.crt ${key}${signer}`.split(' ');
    execFileSync('openssl', [...args, ...extensions.flatMap((it) => ['-addext', it])], {
      cwd: folder,
      stdio: 'pipe',
    });
  };
  create('root', undefined, 'basicConstraints=critical,CA:TRUE');
  create('intermediate', 'root', 'basicConstraints=critical,CA:TRUE');
  return {
    root: { cert: read('root.crt'), key: read('root.key'), ca: read('root.crt') },
    intermediate: read('intermediate.crt'),
    issue(name: string, ...extensions: string[]) {
      create(name, 'intermediate', `subjectAltName=DNS:${name}.example`, ...extensions);
      return {
        cert: read(`${name}.crt`) + read('intermediate.crt'),
        key: read(`${name}.key`),
        ca: read('root.crt'),
      };
    },
  };
}

/** A certificate that is its own CA. `keyKind` is as for OpenSSL's `-newkey`. */
export function selfSigned(keyKind: string) {
  const folder = tempFolder();
  const args = `req -x509 -config /dev/null -subj /CN=own -newkey ${keyKind} -nodes -keyout key -out cert`;
  execFileSync('openssl', args.split(' '), { cwd: folder, stdio: 'pipe' });
  const cert = readFileSync(join(folder, 'cert'), 'utf8');
  return { cert, key: readFileSync(join(folder, 'key'), 'utf8'), ca: cert };
}

/** A port that passes connections on to another, and keeps all bytes that go either way. */
export async function recorded(port: number) {
  let bytes = '';
  const server = createServer((near) => {
    const far = connect({ host, port });
    for (const [from, to] of [
      [near, far],
      [far, near],
    ]) {
      from.on('data', (chunk) => (bytes += chunk.toString('latin1'))).on('error', () => to.destroy());
      from.pipe(to);
    }
  });
  onTestFinished(() => void server.close());
  return { port: await listen(server, { host, port: 0 }), bytes: () => bytes };
}

/** Connections that say nothing. */
export async function idleConnections(port: number, count: number, localAddress = host): Promise<Socket[]> {
  const sockets: Socket[] = [];
  onTestFinished(() => sockets.forEach((socket) => socket.destroy()));
  while (sockets.length < count) {
    const batch = Array.from({ length: Math.min(100, count - sockets.length) }, () =>
      connect({ host, port, localAddress })
        .on('error', () => {})
        .resume(),
    );
    sockets.push(...batch);
    await Promise.all(batch.map((socket) => once(socket, 'connect')));
  }
  return sockets;
}
