// Finds keys and passwords by their names, so that an import can be pasted into a ticket or committed.
import { isSecretName, MASK, withoutPasswords } from '../../config/secret-names.js';

/** These names of Flink's and Hadoop's hold secrets, although they do not say so. */
const OTHER_SECRET_NAME =
  /account\.key|encryption\.key|service-key|auth-params|basic[-.]auth\.user|http[-.]header|[-_.](pwd|pass)$/i;
/** A name with one of these endings says where a secret is, or how it is used. */
const ABOUT_A_SECRET =
  /[-_.](providers?|enabled|path|file|dir|name|ref|arn|url|uri|endpoint|topic|class|type|interval|backoff|ratio|limit|count|size|ttl|timeout)$/i;
const REFERENCE = /^(\$\(\w+\)|\$\{[^}]+\}|\$\w+)$/;

/** This pattern matches an assignment, as in a command line, a JAAS entry or a configuration file. */
const ASSIGNMENT = /(?<![\w.-])([\w.-]+)(?:=|: +|["'] *[:=] *|(?= )(?<=--[\w.-]+) +(?![- ]))/g;
const ASSIGNED_VALUE = /"[^"]*"|'[^']*'|[^\s;&]+/y;
/** S3's keys may hold slashes, unlike the port and the path of a plain URL. */
const KEYS_IN_URL = /(:\/\/[^\s:/@]+:)(?!\d+\/)[^\s@]+@/g;

export function isSecret(name: string, value: string): boolean {
  if (/^(true|false|)$/.test(value) || REFERENCE.test(value) || ABOUT_A_SECRET.test(name)) return false;
  return isSecretName(name) || OTHER_SECRET_NAME.test(name);
}

/** Masks the secrets within a longer text. */
export function withoutSecrets(original: string): string {
  const text = withoutPasswords(original).replace(KEYS_IN_URL, `$1${MASK}@`);
  let shown = '';
  let end = 0;
  for (const { 0: lead, 1: name = '', index } of text.matchAll(ASSIGNMENT)) {
    if (index < end || !isSecret(name, MASK)) continue;
    const start = index + lead.length;
    ASSIGNED_VALUE.lastIndex = start;
    const value = ASSIGNED_VALUE.exec(text)?.[0] ?? '';
    if (!isSecret(name, value.replace(/^["']|["']$/g, ''))) continue;
    shown += text.slice(end, start) + MASK;
    end = start + value.length;
  }
  return shown + text.slice(end);
}
