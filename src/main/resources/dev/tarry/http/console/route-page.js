// One route: its state, the reason for it, and its controls. Each button also saves what has been typed in the form.
import {address, linkTo} from './address.js';
import {callOnRoute} from './api.js';
import {facts} from './detail.js';
import {byId, draw, el, failure, panel, toast, toastNotice} from './dom.js';
import {CANNOT_LOOK, lookFor, unknownOutcome} from './outcome.js';
import {overdueOf, stateBadge} from './routes.js';
import {counted, moment, number, visible} from './text.js';

const SETTINGS = ['rate', 'history', 'partitions'];
/** For this long after a change, another engine may still answer with the old controls. */
const SPREAD_MS = 1500;
const form = byId('route-form');
const fields = form.elements;
const key = () => address().parameters.route;
const shown = (name) => fields[name].value.trim();

/** The fields that someone has typed in. The others follow the server. */
const edited = new Set();
let latest = null;
let changedAt = -Infinity;
let isSaving = false;

export function startRoutePage() {
  form.oninput = ({target}) => {
    edited.add(target.name);
    byId('route-error').replaceChildren();
    showControls();
  };
  form.onsubmit = (event) => {
    event.preventDefault();
    change({}, 'Saved');
  };
  // Enter would otherwise save, and leave the route running.
  fields.note.onkeydown = (event) => {
    if (event.key !== 'Enter') return;
    event.preventDefault();
    (latest.paused ? fields.save : fields.pause).click();
  };
  fields.pause.onclick = () => form.reportValidity() && change({paused: true, note: fields.note.value}, 'Paused');
  fields.resume.onclick = () => form.reportValidity() && change({paused: false}, 'Resumed');
}

export function resetRoutePage() {
  latest = null;
  changedAt = -Infinity;
  edited.clear();
  byId('route-title').textContent = visible(key() ?? '');
  byId('route-controls').hidden = true;
  byId('route-error').replaceChildren();
  byId('route-links').replaceChildren(...Object.entries({Schedules: '', 'Recurring jobs': 'recurring', 'Dead letters': 'dead-letters'})
    .map(([label, view]) => el('a', {href: linkTo(view, {route: key()})}, label)));
}

export const refreshRoutePage = panel(byId('route-facts'), 'the route',
  async () => ({askedAt: performance.now(), route: await callOnRoute('GET', key())}),
  ({askedAt, route}) => isSaving || askedAt < changedAt + SPREAD_MS || show(route));

function show(route) {
  latest = route;
  [...SETTINGS, 'note'].filter((name) => !edited.has(name) && fields[name].value !== `${route[name] ?? ''}`)
    .forEach((name) => { fields[name].value = route[name] ?? ''; });
  fields.partitions.disabled = route.route_key.startsWith('topic:');
  byId('route-controls').hidden = false;
  showControls();
  const list = (count, state) => count != null && el('a', {href: linkTo('', {route: route.route_key, state})}, number(count));
  draw(byId('route-facts'), route, () => facts({
    State: stateBadge(route),
    Reason: route.reason && visible(route.reason),
    Note: route.note && visible(route.note),
    Topic: visible(route.topic),
    Webhook: route.webhook && visible(`${route.webhook.url} (${route.webhook.state})`),
    'Last failure': route.webhook?.last_failure
      && el('span', {}, `${visible(route.webhook.last_failure)}, `, moment(route.webhook.last_failure_at)),
    Pending: list(route.pending) || 'not known',
    Overdue: overdueOf(route),
    Retrying: list(route.retrying, 'retrying') || 'not known',
    'Next due': route.next_due_at && moment(route.next_due_at),
    Rate: route.rate ?? 'unlimited',
    History: route.history ?? 'none',
  }));
}

function showControls() {
  if (!latest) return;
  fields.save.disabled = isSaving;
  fields.pause.disabled = isSaving || latest.paused;
  fields.resume.disabled = isSaving || !latest.paused;
  const retries = latest.retrying > 0 ? ` and ${counted(latest.retrying, 'retry or replay', 'retries or replays')}` : '';
  const backlog = `${latest.overdue > 0 ? `the ${overdueOf(latest)} overdue` : 'what is due'}${retries}`;
  const pace = shown('rate') && shown('rate').toLowerCase() !== 'none' ? `at ${shown('rate')}` : 'all at once. Type a rate first to slow it';
  byId('resume-hint').textContent = latest.paused ? `Resume delivers ${backlog} ${pace}.` : '';
}

/** The form's fields, as far as the route may lack them. Pause and Resume never remove a rate that the form has not shown. */
async function settings(isSave) {
  const values = Object.fromEntries([...SETTINGS, 'note'].map((name) => [name, shown(name) || null]));
  const differs = (name, route) => (values[name] ?? '') !== `${route[name] ?? ''}`;
  const wanted = {
    rate: isSave || edited.has('rate') || (latest.paused && values.rate),
    history: edited.has('history'),
    partitions: edited.has('partitions') && differs('partitions', latest),
    note: isSave && edited.has('note'),
  };
  // Sending an unchanged history would replace the setting history.retention with a value of the route's own.
  if (isSave) wanted.history ||= await callOnRoute('GET', key()).then((now) => differs('history', now), () => false);
  return Object.fromEntries(Object.entries(values).filter(([name]) => wanted[name]));
}

async function change(control, done) {
  const route = key();
  const isInSight = () => address().view === 'route' && key() === route;
  const report = (notice) => (isInSight() ? byId('route-error').replaceChildren(notice) : toastNotice(visible(route), notice));
  const accept = (changed) => {
    if (!isInSight()) return;
    edited.clear();
    changedAt = performance.now();
    show(changed);
  };
  isSaving = true;
  showControls();
  byId('route-error').replaceChildren();
  // In one request, the server applies the rate before it resumes.
  const body = {...await settings(!('paused' in control)), ...control};
  try {
    const changed = await callOnRoute('PATCH', route, body);
    accept(changed);
    const pace = changed.paused ? '' : changed.rate ? `, at ${changed.rate}` : ', with no limit on its rate';
    toast(`${done} ${visible(route)}${pace}`, [...changed.warnings ?? [], changed.reason]);
  } catch (error) {
    report(error.mayHaveWorked ? unknownOutcome(error.message, 'Looking…') : failure('Nothing was changed', error));
    if (error.mayHaveWorked) report(unknownOutcome(error.message, await findOut(route, body, accept)));
  } finally {
    isSaving = false;
    showControls();
  }
}

async function findOut(route, body, accept) {
  const has = (now) => Object.entries(body).every(([name, value]) => `${now[name] ?? ''}` === `${value ?? ''}`.trim());
  const {seen, shown: isDone} = await lookFor(() => callOnRoute('GET', route), has);
  if (!seen) return CANNOT_LOOK;
  if (isDone) accept(seen);
  const state = `The route is now ${seen.paused ? 'paused' : 'not paused'}, with ${seen.rate ? `the rate ${seen.rate}` : 'no rate'}`;
  return isDone ? `${state}, so it seems to have worked.` : `${state}. The request may still take effect. It is safe to send again.`;
}
