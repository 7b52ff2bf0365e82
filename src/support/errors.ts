/**
 * Something a person gave us is wrong, so trying again cannot help. The message is shown as it is,
 * without a stack: it names the field, file or line, and says what to do.
 */
export class InputError extends Error {
  override readonly name = 'InputError';
}

/** Stored state is damaged or does not fit the job. Restarting would only meet it again. */
export class StateError extends Error {
  override readonly name = 'StateError';
}

export function invariant(condition: unknown, broken: string): asserts condition {
  if (!condition) throw new Error(`Internal error: ${broken}`);
}

export function messageOf(error: unknown): string {
  if (!(error instanceof Error)) return String(error);
  // Node reports a connection that failed on every address with an empty message.
  if (error.message === '' && error instanceof AggregateError) return error.errors.map(messageOf).join('; ');
  return error.message;
}

/** The `code` of a system error, such as `ENOENT`. */
export function codeOf(error: unknown): string | undefined {
  const code: unknown = error instanceof Error && 'code' in error ? error.code : undefined;
  return typeof code === 'string' ? code : undefined;
}
