/** This variable lists, separated by commas, the variables whose values no message may show. */
export const SECRET_VARIABLES = 'STREAMJOB_SECRET_VARIABLES';

/** Hiding a shorter value would garble every message, and show where the value occurs. */
const SECRET_LENGTH_MIN = 4;

/** Hides each secret in its plain, JSON-escaped and URL-encoded forms. */
export function redact(text: string): string {
  const names = process.env[SECRET_VARIABLES];
  if (!names) return text;
  return names
    .split(',')
    .map((name) => process.env[name]?.trim() ?? '')
    .filter((secret) => secret.length >= SECRET_LENGTH_MIN)
    .flatMap((secret) => [secret, JSON.stringify(secret).slice(1, -1), encodeURIComponent(secret)])
    .toSorted((a, b) => b.length - a.length)
    .reduce((hidden, secret) => hidden.replaceAll(secret, '[secret]'), text);
}
