export type Warn = (message: string) => void;

/** A `WarnOnce` warns only the first time that it is called for a subject. */
export type WarnOnce = (subject: string, message: () => string) => void;

export function warningOnce(warn: Warn): WarnOnce {
  const seen = new Set<string>();
  return (subject, message) => {
    if (seen.has(subject)) return;
    seen.add(subject);
    warn(message());
  };
}
