// The form for a new schedule. The server works out the preview, so it shows the times that will really be used.
import {address} from './address.js';
import {call, callOnRoute, get, lookUp} from './api.js';
import {announceChange, byId, el, failure, toast} from './dom.js';
import {CANNOT_LOOK, lookFor, NOT_CONFIRMED, unknownOutcome} from './outcome.js';
import {knownRoutes} from './routes.js';
import {BROWSER_ZONE, bytesOf, clock, localTime, relative, span, visible, weekday} from './text.js';

const TYPING_PAUSE_MS = 200;
const DONE = {created: 'Scheduled', replaced: 'Replaced', updated: 'Updated', kept: 'Kept the pending', cancelled: 'A later cancel ended',
  duplicate: 'Dropped a duplicate of'};
const form = byId('compose-form');
const fields = form.elements;
const problem = byId('compose-error');
let previews = 0;
let typingTimer;

/** The id of a schedule whose outcome is not known. While the form has that id, it says so. */
let doubtfulId = null;

export function startCompose() {
  fields.zone.value = BROWSER_ZONE;
  byId('zones').append(...['UTC', ...Intl.supportedValuesOf('timeZone')].map((value) => el('option', {value})));
  byId('compose-open').onclick = open;
  byId('compose-close').onclick = () => byId('compose').close();
  form.onsubmit = submit;
  form.oninput = () => {
    clearProblem();
    showTimingFields();
    clearTimeout(typingTimer);
    typingTimer = setTimeout(preview, TYPING_PAUSE_MS);
  };
}

function clearProblem() {
  if (fields.identity.value === doubtfulId) return;
  doubtfulId = null;
  problem.replaceChildren();
}

function open() {
  byId('known-routes').replaceChildren(...(knownRoutes ?? []).map((route) => el('option', {value: route.route_key})));
  clearProblem();
  if (!doubtfulId) fields.route.value = address().parameters.route ?? fields.route.value;
  fields.fire_at.value ||= localTime(Date.now() + 3_600_000).replace(' ', 'T');
  showTimingFields();
  byId('compose').showModal();
  preview();
}

function showTimingFields() {
  for (const label of form.querySelectorAll('[data-for]')) {
    label.hidden = !label.dataset.for.split(' ').includes(fields.timing.value);
    label.querySelector('input, select, textarea').disabled = label.hidden;
  }
}

/** The enabled inputs, which but for three have the names of the JSON form's fields. */
function request() {
  const {route, identity, first, ...rest} = Object.fromEntries([...new FormData(form)].filter(([, value]) => value));
  // With dedupe, the form's default gives way to keep.
  if (rest.dedupe && rest.if_exists === 'replace') delete rest.if_exists;
  return {fire_at: first, ...rest, timing: undefined, route_key: route, id: identity};
}

async function preview() {
  const mine = ++previews;
  const schedule = request();
  const expecting = expectations(schedule);
  let shown;
  try {
    const {times, warnings = []} = await call('POST', 'internal/preview', {...schedule, payload: undefined, route_key: undefined});
    const {zone = BROWSER_ZONE} = schedule;
    shown = [
      el('span.hint', {}, `${times.length > 1 ? 'Next times' : 'Fires at'}, in ${zone}`),
      el('ol', {}, times.map((ms) => el('li', {}, `${clock(ms, zone)} ${weekday(ms, zone)}`, el('span.hint', {}, relative(ms, false))))),
      ...[inThePast(times[0]), ...warnings].filter(Boolean).map(warning),
    ];
  } catch (error) {
    shown = [el('span.wrong', {}, error.message)];
  }
  shown.push(...(await expecting).map(warning));
  if (mine === previews) byId('preview').replaceChildren(...shown);
}

const warning = (text) => el('p.warning', {}, visible(text));

function inThePast(ms) {
  return fields.timing.value === 'fire_at' && ms < Date.now() - 1000 && `That time was ${span(Date.now() - ms)} ago, so it is due at once.`;
}

/** What will happen to this schedule that its sender may not expect. */
async function expectations({route_key: route, id}) {
  const spaced = Object.entries({route, id}).filter(([, text]) => text && text !== text.trim())
    .map(([name]) => `The ${name} starts or ends with white space, which counts as part of it.`);
  return [...spaced, route && await stateOf(route)].filter(Boolean);
}

async function stateOf(route) {
  const fate = 'If that is still so when this is due, it waits for route.hold and then becomes a dead letter.';
  try {
    const {paused, reason} = await callOnRoute('GET', route);
    return paused ? 'This route is paused, so it delivers nothing until it is resumed.' : reason && `This route cannot deliver: ${reason}. ${fate}`;
  } catch (error) {
    if (error.status === 400 || error.status === 403) return `It will be refused: ${error.message}.`;
    if (error.status !== 404 || error.isUnknownPath) return `Whether this route can deliver is not known: ${error.message}.`;
    return route.startsWith('topic:')
      ? `The topic ${route.slice('topic:'.length)} does not exist, and Tarry does not create it. ${fate}`
      : `This creates a route and its topic, since ${error.message}.`;
  }
}

/** crypto.randomUUID is missing over plain HTTP. */
const newId = () => [...crypto.getRandomValues(new Uint8Array(16))].map((b) => b.toString(16).padStart(2, '0')).join('');

async function submit(event) {
  event.preventDefault();
  const button = form.querySelector('.primary');
  const asked = request();
  // With an id from here, sending it again cannot make a second one.
  const schedule = {...asked, id: asked.id ?? newId()};
  button.disabled = true;
  const [expected, before] = await Promise.all([expectations(asked), asked.id ? lookUp(asked).catch(() => undefined) : null]);
  try {
    const stored = await call('POST', 'v1/schedules?wait=true', schedule);
    if (stored.outcome) {
      const dueAt = stored.due_at ?? stored.fire_at;
      finish(`${DONE[stored.outcome] ?? stored.outcome} ${bytesOf(stored, 'id')}${dueAt ? `, due ${clock(dueAt)}` : ''}`,
        [inThePast(dueAt), ...stored.warnings ?? [], ...expected]);
    } else {
      finish(`${NOT_CONFIRMED}: ${bytesOf(stored, 'id')}`, [...stored.warnings ?? [], ...expected]);
    }
  } catch (error) {
    if (error.mayHaveWorked) await findOut(error.message, schedule, before, expected);
    else showProblem(failure('It was not scheduled', error));
  } finally {
    button.disabled = false;
    announceChange();
  }
}

function finish(text, warnings) {
  byId('compose').close();
  fields.identity.value = '';
  toast(text, warnings.filter(Boolean).map(visible));
}

function showProblem(notice) {
  problem.replaceChildren(notice);
  // It may have been closed while the request was under way.
  if (!byId('compose').open) byId('compose').showModal();
  problem.scrollIntoView();
}

/** @param before what had this id: null for nothing, and undefined if that is not known */
async function findOut(cause, schedule, before, expected) {
  doubtfulId = schedule.id;
  fields.identity.value = schedule.id;
  showProblem(unknownOutcome(cause, 'Looking…'));
  const {seen, shown} = await lookFor(() => lookUp(schedule), (now) => now && before !== undefined && JSON.stringify(now) !== JSON.stringify(before));
  if (shown && !before) {
    finish(`The answer was lost, but ${bytesOf(seen, 'id')} is now pending, due ${clock(seen.due_at)}`, expected);
    return;
  }
  const history = await get('v1/routes/-/schedule/history', {route: schedule.route_key, id: schedule.id}).catch(() => null);
  const last = history?.events.at(-1);
  showProblem(unknownOutcome(cause, seen === undefined ? `${CANNOT_LOOK} The form keeps its id.` : [
    seen ? `This id is pending, due ${clock(seen.due_at)}.` : 'Nothing is pending with this id.',
    last && `Its last event is "${last.change ?? last.event}", at ${clock(last.at)}.`,
    schedule.if_exists === 'add'
      ? 'Sending it again may add a second one.'
      : 'The form keeps the id, so sending it again makes no second one, unless the first has already fired.',
  ].filter(Boolean).join(' ')));
}
