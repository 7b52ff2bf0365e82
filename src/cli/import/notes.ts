// A note tells the user something that they must know about an import.

/** The headings are shown in this order. */
const HEADINGS = {
  state: "THE JOB'S STATE",
  'to do': 'TO DO BEFORE YOU APPLY',
  dropped: 'NOT CARRIED OVER',
  changed: 'WORKS DIFFERENTLY',
} as const;

export type NoteKind = keyof typeof HEADINGS;

export interface Note {
  readonly kind: NoteKind;
  /** `at` is a location such as `job.yaml:12`. */
  readonly at: string;
  /** `field` is the field's path in the input. */
  readonly field: string;
  readonly advice: string;
}

/** Formats each note as one line, whatever the input's names hold, so that it can stand in a YAML comment. */
export function noteLines(notes: readonly Note[]): string[] {
  return Object.entries(HEADINGS).flatMap(([kind, heading]) => {
    const lines = notes
      .filter((note) => note.kind === kind)
      .sort((a, b) => a.at.localeCompare(b.at, 'en', { numeric: true }))
      .map(({ at, field, advice }) => `- ${at}: ${field}: ${advice}`.replace(/[\p{Cc}\p{Zl}\p{Zp}]+/gu, ' '));
    return lines.length === 0 ? [] : [heading, ...new Set(lines)];
  });
}
