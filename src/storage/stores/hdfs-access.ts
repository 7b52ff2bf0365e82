// Works out which NameNodes serve a path, and which user or token to call them with.
import { X509Certificate } from 'node:crypto';
import { userInfo } from 'node:os';
import { HDFS_TOKEN_VARIABLE } from '../../config/spec/hdfs-fields.js';
import type { HdfsSettings } from '../../config/settings.js';
import { InputError, messageOf } from '../../support/errors.js';
import { formatHdfsPath, type HdfsPath } from './hdfs-path.js';

const HTTP_PORT = 9870;
const HTTPS_PORT = 9871;

export interface HdfsAccess {
  /** `nameNodes` has the origins of one cluster's NameNodes. */
  readonly nameNodes: readonly string[];
  /** A token names its own user, so at most one of `user` and `token` is set. */
  readonly user?: string;
  readonly token?: string;
  readonly ca?: string;
}

export function accessTo(path: HdfsPath, settings: HdfsSettings): HdfsAccess {
  const { ca } = settings;
  const nameNodes = nameNodesOf(path, settings.nameNodes?.split(',').map(originOf) ?? []);
  if (ca !== undefined) checkCertificate(ca);
  const token = process.env[HDFS_TOKEN_VARIABLE]?.trim();
  if (token) return { nameNodes, ca, token };
  return { nameNodes, ca, user: settings.user || process.env.HADOOP_USER_NAME || processUser() };
}

function nameNodesOf(path: HdfsPath, listed: readonly string[]): readonly string[] {
  const { scheme, authority } = path;
  if (scheme === 'hdfs') {
    if (listed.length > 0) return listed;
    throw new InputError(
      `Cannot use ${formatHdfsPath(path)}: HDFS is reached over HTTP. ` +
        `Set storage.hdfs.nameNodes to the NameNode's web address, such as http://namenode:${HTTP_PORT}.`,
    );
  }

  const isSecure = scheme === 'swebhdfs';
  const port = /:\d+$/.test(authority) ? '' : `:${isSecure ? HTTPS_PORT : HTTP_PORT}`;
  const named = originOf(`${isSecure ? 'https' : 'http'}://${authority}${port}`);
  const isNameservice = !/[.:]/.test(authority) && listed.length > 0;
  if (!isNameservice && !listed.includes(named)) return [named];
  if (isSecure && listed.some((origin) => origin.startsWith('http:'))) {
    throw new InputError(
      `Cannot use ${formatHdfsPath(path)}: it asks for TLS, so each of storage.hdfs.nameNodes must start with https://.`,
    );
  }
  return listed;
}

function originOf(address: string): string {
  if (URL.canParse(address)) return new URL(address).origin;
  throw new InputError(
    `storage.hdfs.nameNodes: "${address}" is not a URL like http://namenode:${HTTP_PORT}.`,
  );
}

/** Throws if the certificate is invalid. Node.js would ignore it, and then blame the server. */
function checkCertificate(pem: string): void {
  try {
    new X509Certificate(pem);
  } catch (error) {
    throw new InputError(
      `storage.hdfs.ca is no certificate in PEM (${messageOf(error)}). Keep its line breaks.`,
    );
  }
}

/** A container may run under an id that has no name. */
function processUser(): string | undefined {
  try {
    return userInfo().username;
  } catch {
    return undefined;
  }
}
