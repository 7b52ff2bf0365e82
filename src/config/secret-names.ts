// Recognizes keys and passwords that nobody has marked as secret, by their names or their place in a URL.

export const MASK = '[secret]';

const SECRET_NAME =
  /pass(word|wd|phrase)|secret|token(?!i[sz])|credential|jaas|(access|api|private)[-_.]?key/i;

export function isSecretName(name: string): boolean {
  return SECRET_NAME.test(name);
}

/** Hides the password of each URL, whether it stands before the host or in the query. */
export function withoutPasswords(text: string): string {
  return text
    .replace(/(:\/\/[^\s:/@]*:)[^\s@/]+@/g, `$1${MASK}@`)
    .replace(/([?&;]([\w.-]+)=)[^&;\s]+/g, (pair, start: string, name: string) =>
      isSecretName(name) ? start + MASK : pair,
    );
}
