// The job's token comes in the URL's fragment, which is never sent to a server. Otherwise the page prompts
// for it when it is first needed.
import { createContext, type ComponentChildren, type VNode } from 'preact';
import { useContext, useState } from 'preact/hooks';
import { invariant } from '../../support/errors.js';
import { Dialog } from '../parts/dialog.js';
import { get, post, HttpError } from './client.js';
import { readStored, writeStored } from './browser-storage.js';

/** The key includes the path, since several jobs share an origin behind a proxy. */
const STORED_AS = `streamjob-token:${location.pathname}`;
/** The pattern allows only what an HTTP header can carry. */
const TOKEN_PATTERN = ' *[!-~]+ *';

type Post = <Result>(route: string, body: object) => Promise<Result>;

export type Get = <Result>(route: string) => Promise<Result>;

interface TokenPrompt {
  readonly wasRejected: boolean;
  readonly onSubmit: (offered: string | undefined) => void;
}

const CallContext = createContext<{ readonly get: Get; readonly post: Post } | undefined>(undefined);
let token = readStored('sessionStorage', STORED_AS);
/**
 * Reads are sent without the token until the job requires it. They stop prompting once the person has
 * declined.
 */
let reads: 'open' | 'needToken' | 'declined' = 'open';
/** Calls that need the token at the same time share one prompt. */
let prompting: Promise<string | undefined> | undefined;

function storeToken(next: string | undefined): void {
  token = next;
  writeStored('sessionStorage', STORED_AS, next);
}

/** Takes the token and removes it from the URL, so that a copied link or a screenshot does not reveal it. */
function takeFromFragment(): void {
  const given = /^#token=([!-~]+)$/.exec(location.hash)?.[1];
  if (given === undefined) return;
  storeToken(decodeEscapes(given));
  history.replaceState(null, '', location.pathname + location.search);
}

function decodeEscapes(text: string): string {
  return text.replaceAll(/%[2-7][\da-f]/gi, decodeURIComponent);
}

takeFromFragment();
addEventListener('hashchange', takeFromFragment);

/**
 * Returns a function that posts with the token, and prompts for it until it is right or the person cancels.
 */
export function usePost(): Post {
  return useCalls().post;
}

/** Returns a function that reads, and prompts for the token if the job's reads need it. */
export function useGet(): Get {
  return useCalls().get;
}

function useCalls(): { readonly get: Get; readonly post: Post } {
  const calls = useContext(CallContext);
  invariant(calls, 'a part of the page lies outside TokenProvider');
  return calls;
}

function isUnauthorized(error: unknown): boolean {
  return error instanceof HttpError && error.status === 401;
}

export function TokenProvider({ children }: { readonly children: ComponentChildren }): VNode {
  const [prompt, setPrompt] = useState<TokenPrompt>();

  async function promptForToken(wasRejected: boolean): Promise<string> {
    prompting ??= new Promise((onSubmit) => setPrompt({ wasRejected, onSubmit }));
    const offered = await prompting;
    prompting = undefined;
    setPrompt(undefined);
    if (offered === undefined) {
      if (reads === 'needToken') reads = 'declined';
      throw new Error("This needs the job's token.");
    }
    storeToken(offered);
    return offered;
  }

  async function withToken<Result>(
    call: (token: string) => Promise<Result>,
    wasRejected = false,
  ): Promise<Result> {
    const offered = token ?? (await promptForToken(wasRejected));
    try {
      return await call(offered);
    } catch (error) {
      if (!isUnauthorized(error)) throw error;
      if (token === offered) storeToken(undefined);
      return withToken(call, true);
    }
  }

  async function read<Result>(route: string): Promise<Result> {
    if (reads === 'declined' && token === undefined)
      throw new Error("This job's reads need its token. Reload the page to enter it.");
    if (reads !== 'open') return withToken((offered) => get<Result>(route, offered));
    return get<Result>(route).catch((error: unknown) => {
      if (!isUnauthorized(error)) throw error;
      reads = 'needToken';
      return read<Result>(route);
    });
  }

  const send: Post = (route, body) => withToken((offered) => post(route, body, offered));

  return (
    <CallContext.Provider value={{ get: read, post: send }}>
      {children}
      {prompt && <TokenDialog {...prompt} />}
    </CallContext.Provider>
  );
}

function TokenDialog({ wasRejected, onSubmit }: TokenPrompt): VNode {
  return (
    <Dialog
      title="Enter the job's token"
      confirm="Continue"
      onClose={(form) => onSubmit((form?.get('token') as string | undefined)?.trim())}
    >
      {wasRejected && (
        <p class="error" role="alert">
          The JobManager refused that token.
        </p>
      )}
      <p>
        For a local run, open the address that <code>streamjob run</code> printed. In a cluster, read it with:
      </p>
      <pre>{"kubectl get secret JOB-token -o jsonpath='{.data.token}' | base64 -d"}</pre>
      {!isSecureContext && (
        <p class="error">
          This page came over plain HTTP, so the token would cross the network in clear. Prefer HTTPS, or{' '}
          <code>kubectl port-forward</code>.
        </p>
      )}
      <label class="field">
        Token
        <input name="token" type="password" autocomplete="off" pattern={TOKEN_PATTERN} required autofocus />
      </label>
      <p class="quiet">It is kept until this tab closes.</p>
    </Dialog>
  );
}
