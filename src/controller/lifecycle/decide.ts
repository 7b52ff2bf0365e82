import { nextDeadline } from './deadlines.js';
import { effectsFor } from './effects.js';
import { eventsFor, settingEvents } from './events.js';
import type { Blueprint, Decision, Facts } from './model.js';
import { nextStatus } from './status.js';
import { dropUnwanted, forgetRejection, nameRevision } from './steps/choose.js';
import { beginDeletion, boundDeletion } from './steps/deletion.js';
import { beginTidying, endTidying, startOrPark } from './steps/idle.js';
import { learn } from './steps/learn.js';
import { liftOutcome, noteOutcome } from './steps/outcome.js';
import { checkNext, handOver, waitForCatchUp } from './steps/prepare.js';
import { askToStop, followStop } from './steps/stop.js';
import { finishRollback, judgeTrial } from './steps/trial.js';
import { noteStoredState } from './stored-state.js';
import { notesIn, viewOf, type Step } from './view.js';

const STEPS: readonly Step[] = [
  // What has come of earlier decisions.
  learn,
  forgetRejection,
  judgeTrial,
  finishRollback,
  noteStoredState,
  dropUnwanted,
  checkNext,
  followStop,
  noteOutcome,
  liftOutcome,
  endTidying,
  // What to do next.
  nameRevision,
  beginDeletion,
  boundDeletion,
  askToStop,
  waitForCatchUp,
  handOver,
  startOrPark,
  beginTidying,
];

/**
 * The whole lifecycle: from what is wanted, recorded and seen, to what is recorded and done next.
 * Steps only change the notes. Effects follow from the notes alone, so none is taken before it is recorded.
 */
export function decide<B extends Blueprint>(facts: Facts<B>, nowMs: number): Decision<B> {
  const view = viewOf(facts, nowMs);
  const notes = STEPS.reduce((soFar, step) => step(soFar, view), notesIn(facts.recorded));
  const status = nextStatus(notes, view);
  return {
    status,
    events: [...settingEvents(view), ...eventsFor(facts.recorded, status)],
    effects: effectsFor(notes, view),
    pace: {
      wakeAtMs: nextDeadline(notes, view),
      urgent: notes.stop
        ? notes.next !== undefined || view.deleting === true
        : notes.next?.behindSince !== undefined,
    },
  };
}
