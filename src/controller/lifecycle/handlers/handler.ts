// Each state has one handler. Handlers are pure: they return the next state, and `effects.ts` derives from
// that state what has to be done.
import type { Context } from '../context.js';
import type { Kind, Next, State } from '../states.js';

/** Whenever a function returns a state of another kind, the same function of that state's handler runs next. */
export interface Handler<K extends Kind> {
  /** Applies what has happened: a request has completed, failed or timed out, or the spec has withdrawn it. */
  readonly observe?: (state: State<K>, context: Context) => Next<K>;
  /** Moves towards the spec. It names a revision, activates one, or requests a stop. */
  readonly advance: (state: State<K>, context: Context) => Next<K>;
  /** The reconcile that enters this state ends there, so that the state's effects are performed first. */
  readonly waitsForEffects?: true;
}
