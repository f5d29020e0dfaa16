// What can be done to one schedule, and what is said about it before and afterwards.
import {callOnSchedule, lookUp} from './api.js';
import {announceChange, toast} from './dom.js';
import {CANNOT_LOOK, lookFor, NOT_CONFIRMED, unknownOutcome} from './outcome.js';
import {bytesOf, clock, counted, span} from './text.js';

/** Outcomes that are worded alike for every request. */
const OUTCOMES = {
  queued: (id) => `Queued ${id}: it has not been delivered yet`,
  ended: (id) => `${id} ran out of occurrences while it was paused, and is gone`,
  'not-found': (id) => `Nothing was pending with the id ${id}`,
};

const isGone = (now) => !now;

/** @param schedule null if only retries are left */
export function actionsFor(drawer, named, schedule, hasRetries) {
  const action = (label, question, request, danger) => ({label, question, danger, run: () => act(drawer, named, request)});
  const cancelAll = {method: 'DELETE', options: {retries: true}, done: 'Cancelled', isSafeToRepeat: true};
  if (!schedule) {
    return [hasRetries && action('Cancel retries', 'End every retry and replay of this id on this route, for good?', cancelAll, true)];
  }
  const repeats = Boolean(schedule.next_occurrence);
  const fire = {method: 'POST', suffix: '/fire', done: 'Fired'};
  const pause = (paused) => ({
    method: 'PATCH', body: {paused}, done: paused ? 'Paused' : 'Resumed', isSafeToRepeat: true,
    // A one-off that is due fires as soon as it is resumed.
    shows: (now) => Boolean(now?.paused) === paused,
  });
  const cancel = {method: 'DELETE', done: 'Cancelled', isSafeToRepeat: true, shows: isGone};
  return [
    action('Fire now',
      repeats ? `Deliver the coming occurrence now, and not at ${clock(schedule.due_at)}?` : 'Deliver it now?',
      {...fire, shows: (now, before) => !now || now.next_occurrence > before.next_occurrence}),
    repeats && action('Run extra', 'Run it once now, and leave the coming occurrence as it is?', {...fire, options: {extra: true}}),
    schedule.paused
      ? action('Resume', !repeats && schedule.due_at <= Date.now() ? 'Its time has passed. Deliver it now?' : 'Let it fire again?', pause(false))
      : action('Pause', repeats ? 'Skip its occurrences until it is resumed?' : 'Hold it until it is resumed?', pause(true)),
    action('Cancel schedule', hasRetries ? 'Cancel it for good? Its retries go on.' : 'Cancel it for good?', cancel, true),
    hasRetries && action('Cancel with retries', 'Cancel it for good, and end its retries and replays too?', cancelAll, true),
  ];
}

/** The engine counts from the time that the schedule has when the request reaches it. */
export function postpone(drawer, named, byMs) {
  return act(drawer, named, {
    method: 'PATCH',
    body: {by: `${byMs / 60_000}m`},
    // A browser may send a request again by itself when its connection is reset.
    guard: (before) => ({unless_due_at: before.due_at + byMs}),
    done: 'Moved',
    shows: (now, before) => now?.due_at === before.due_at + byMs,
    warn: (dueAt, before) => [
      before && dueAt !== before.due_at + byMs
        && `That is not ${span(byMs)} after ${clock(before.due_at)}, its time just before. Its history shows what else moved it.`,
      before?.paused ? 'It stays paused.' : dueAt <= Date.now() && 'That time has passed, so it is still overdue.',
    ],
  });
}

/** `request.shows(now, before)` says whether what is pending now shows that it was done. */
async function act(drawer, named, request) {
  const before = await lookUp(named).catch(() => undefined);
  let cause = NOT_CONFIRMED;
  try {
    const answer = await callOnSchedule(named, before && request.guard ? {...request, options: request.guard(before)} : request);
    if (answer.outcome) {
      report(answer, bytesOf(named, 'id'), request, before);
      drawer.close();
      return;
    }
    cause = answer.warnings?.at(-1) ?? cause;
  } catch (error) {
    const wasResent = error.status === 409 && error.message.includes('unless_due_at');
    if (!error.mayHaveWorked && !wasResent) throw error;
    cause = wasResent ? 'the browser seems to have sent the request twice, and the second was refused' : error.message;
  } finally {
    announceChange();
  }
  drawer.report(unknownOutcome(cause, 'Looking…'));
  drawer.report(unknownOutcome(cause, await findOut(named, request, before)));
  announceChange();
}

function report(answer, id, request, before) {
  const dueAt = answer.due_at ?? answer.fire_at;
  const next = dueAt && !request.body?.paused ? `, next due ${clock(dueAt)}` : '';
  const text = OUTCOMES[answer.outcome]?.(id) ?? `${request.done} ${id}${next}`;
  toast(text, [
    ...answer.warnings ?? [],
    ...dueAt && request.warn ? request.warn(dueAt, before) : [],
    answer.retrying > 0 && `It still has ${counted(answer.retrying, 'retry or replay', 'retries or replays')} waiting, under Retrying.`,
  ]);
}

async function findOut(named, {shows, isSafeToRepeat}, before) {
  const advice = isSafeToRepeat ? 'It is safe to send again.' : 'Check its history before you send it again, or it may be done twice.';
  if (!shows || !before) return advice;
  const {seen, shown} = await lookFor(() => lookUp(named), (now) => shows(now, before));
  if (seen === undefined) return CANNOT_LOOK;
  const state = !seen ? 'no longer pending' : `${seen.paused ? 'paused, and ' : ''}due at ${clock(seen.due_at)}`;
  return shown ? `It is now ${state}, so it seems to have worked.` : `It is ${state}. The request may still take effect. ${advice}`;
}
