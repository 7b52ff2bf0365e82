import type { ComponentChildren, VNode } from 'preact';
import { useId, useLayoutEffect, useRef } from 'preact/hooks';

interface DialogProps {
  readonly title: string;
  /** The label of the confirm button. */
  readonly confirm: string;
  readonly dangerous?: boolean;
  /** The callback gets the form's fields, or undefined if the person cancelled. */
  readonly onClose: (form: FormData | undefined) => void;
  readonly children: ComponentChildren;
}

/** The browser keeps the focus inside the dialog, closes it on Escape, and then restores the focus. */
export function Dialog({ title, confirm, dangerous, onClose, children }: DialogProps): VNode {
  const dialog = useRef<HTMLDialogElement>(null);
  const fields = useRef<FormData | undefined>(undefined);
  const heading = useId();
  useLayoutEffect(() => dialog.current?.showModal(), []);

  return (
    <dialog ref={dialog} aria-labelledby={heading} onClose={() => onClose(fields.current)}>
      <form
        onSubmit={(event) => {
          event.preventDefault();
          fields.current = new FormData(event.currentTarget);
          dialog.current?.close();
        }}
      >
        <h2 id={heading}>{title}</h2>
        {children}
        <div class="buttons">
          <button type="button" autofocus={dangerous} onClick={() => dialog.current?.close()}>
            Cancel
          </button>
          <button class={dangerous ? 'danger' : 'primary'}>{confirm}</button>
        </div>
      </form>
    </dialog>
  );
}
