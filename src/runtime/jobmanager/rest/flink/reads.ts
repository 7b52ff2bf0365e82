import { Router, type Request } from 'express';
import type { JobView } from '../../../../rest/job-view.js';
import { InputError } from '../../../../support/errors.js';
import type { RestContext } from '../context.js';

type Read = (view: JobView, request: Request) => object;

/** Creates GET routes, each of which responds from a fresh view of the job. */
export function readRoutes({ jobManager }: RestContext, reads: Readonly<Record<string, Read>>): Router {
  const router = Router();
  for (const [path, read] of Object.entries(reads)) {
    router.get(path, (request, response) => void response.json(read(jobManager.view(), request)));
  }
  return router;
}

/** Returns the comma-separated values of a query parameter, or undefined if it has none. */
export function listIn({ query }: Request, name: string): string[] | undefined {
  const given = [query[name]].flat().filter((value) => typeof value === 'string');
  const values = given.flatMap((value) => value.split(',')).filter((value) => value !== '');
  return values.length > 0 ? values : undefined;
}

export function wholeNumber(name: string, text: unknown): number {
  if (typeof text === 'string' && /^\d+$/.test(text)) return Number(text);
  throw new InputError(`${name}: must be a whole number, not ${JSON.stringify(text)}.`);
}
