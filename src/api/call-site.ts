// Errors and warnings name a line of the user's file, which they find in a stack.

/** Returns the stack of the current call. */
export function callSite(): string {
  return new Error().stack ?? '';
}

/** Appends the stack of the user's call to an error that is thrown while no user code is running. */
export function withCallSite<Thrown extends Error>(error: Thrown, origin: string | undefined): Thrown {
  if (origin) error.stack = `${error.stack}\n${origin.replace(/^.*/, 'Given to the job')}`;
  return error;
}
