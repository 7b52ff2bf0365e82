// Errors and warnings name a line of the user's file, which they find in a stack.

/** The stack of the current call. */
export function callSite(): string {
  return new Error().stack ?? '';
}

/** For an error that is thrown when no code of the user's is running: adds the call that it is about. */
export function withCallSite<Thrown extends Error>(error: Thrown, origin: string | undefined): Thrown {
  if (origin) error.stack = `${error.stack}\n${origin.replace(/^.*/, 'Given to the job')}`;
  return error;
}
