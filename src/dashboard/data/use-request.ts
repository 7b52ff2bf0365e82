import { useRef, useState } from 'preact/hooks';
import { messageOf } from '../../support/errors.js';

export interface Outcome<Result> {
  readonly pending?: boolean;
  readonly response?: Result;
  readonly error?: string;
}

export type Send<Result> = (request: () => Promise<Result>) => void;

/** Tracks the outcome of the latest request. An earlier request that ends late is ignored. */
export function useRequest<Result>(): [Outcome<Result>, Send<Result>] {
  const [outcome, setOutcome] = useState<Outcome<Result>>({});
  const latest = useRef(0);

  function send(request: () => Promise<Result>): void {
    const id = ++latest.current;
    const settle = (result: Outcome<Result>): void => {
      if (id === latest.current) setOutcome(result);
    };
    setOutcome({ pending: true });
    request().then(
      (response) => settle({ response }),
      (error: unknown) => settle({ error: messageOf(error) }),
    );
  }

  return [outcome, send];
}
