import type { ComponentChildren, VNode } from 'preact';

interface WithChildren {
  readonly children: ComponentChildren;
}

interface CardProps extends WithChildren {
  readonly title: string;
  /** A remark or controls to show beside the title. */
  readonly aside?: ComponentChildren;
}

export function Card({ title, aside, children }: CardProps): VNode {
  return (
    <section class="card" aria-label={title}>
      <div class="card-head">
        <h2 class="clipped" title={title}>
          {title}
        </h2>
        {aside && <div class="aside">{aside}</div>}
      </div>
      {children}
    </section>
  );
}

export function Empty({ children }: WithChildren): VNode {
  return <p class="empty">{children}</p>;
}

/** A heading of the form `{ number }` is right-aligned, over cells of the class `number`. */
export type Column = string | { readonly number: string };

interface TableProps extends WithChildren {
  readonly label: string;
  readonly columns: readonly Column[];
}

/** The table scrolls in its own box, which the keyboard can reach. */
export function Table({ label, columns, children }: TableProps): VNode {
  return (
    <div class="table" role="group" aria-label={label} tabIndex={0}>
      <table aria-label={label}>
        <thead>
          <tr>
            {columns.map((column) =>
              typeof column === 'string' ? <th>{column}</th> : <th class="number">{column.number}</th>,
            )}
          </tr>
        </thead>
        <tbody>{children}</tbody>
      </table>
    </div>
  );
}

/** Clips text to one line, and shows all of it on hover. */
export function Clipped({ text }: { readonly text: string }): VNode {
  return (
    <span class="clipped" title={text}>
      {text}
    </span>
  );
}
