/** Quotes a path as one word of a shell command that the user may paste. */
export function forShell(path: string): string {
  return /^[\w./:\\-]+$/.test(path) ? path : `'${path.replaceAll("'", `'\\''`)}'`;
}
