import { useRef, useState } from 'preact/hooks';
import { messageOf } from '../../support/errors.js';

export interface Outcome<Answer> {
  readonly pending?: boolean;
  readonly answer?: Answer;
  readonly error?: string;
}

export type Ask<Answer> = (question: () => Promise<Answer>) => void;

/** Tracks the outcome of the latest request. An earlier request that ends late is ignored. */
export function useRequest<Answer>(): [Outcome<Answer>, Ask<Answer>] {
  const [outcome, setOutcome] = useState<Outcome<Answer>>({});
  const asked = useRef(0);

  function ask(question: () => Promise<Answer>): void {
    const turn = ++asked.current;
    const settle = (ending: Outcome<Answer>): void => {
      if (turn === asked.current) setOutcome(ending);
    };
    setOutcome({ pending: true });
    question().then(
      (answer) => settle({ answer }),
      (error: unknown) => settle({ error: messageOf(error) }),
    );
  }

  return [outcome, ask];
}
