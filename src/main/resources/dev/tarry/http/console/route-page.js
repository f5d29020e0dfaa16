// One route: its state, the reason for it, and its controls.
import {address, linkTo} from './address.js';
import {callOnRoute} from './api.js';
import {facts} from './detail.js';
import {byId, draw, el, failure, panel, toast} from './dom.js';
import {overdueOf, stateBadge} from './routes.js';
import {clock, number, relative, visible} from './text.js';

const SETTINGS = ['rate', 'history', 'partitions'];
const pauseForm = byId('pause-form');
const settingsForm = byId('route-form');
const key = () => address().parameters.route;

/** The route that the forms were last filled from. They are not filled again at each refresh, since someone may be typing. */
let filled = null;

export function startRoutePage() {
  pauseForm.onsubmit = (event) => {
    const {paused} = filled;
    change(event, paused ? {paused: false} : {paused: true, note: pauseForm.elements.note.value}, paused ? 'Resumed' : 'Paused');
  };
  settingsForm.onsubmit = (event) => {
    const edited = SETTINGS.filter((name) => settingsForm.elements[name].value.trim() !== `${filled[name] ?? ''}`);
    change(event, Object.fromEntries(edited.map((name) => [name, settingsForm.elements[name].value.trim() || null])), 'Saved');
  };
}

export function resetRoutePage() {
  filled = null;
  byId('route-title').textContent = visible(key() ?? '');
  byId('route-controls').hidden = true;
  byId('route-error').replaceChildren();
  byId('route-links').replaceChildren(...Object.entries({Schedules: '', 'Recurring jobs': 'recurring', 'Dead letters': 'dead-letters'})
    .map(([label, view]) => el('a', {href: linkTo(view, {route: key()})}, label)));
}

export const refreshRoutePage = panel(byId('route-facts'), 'the route', () => callOnRoute('GET', key()), show);

function show(route) {
  if (!filled) fill(route);
  filled.paused = route.paused;
  pauseForm.querySelector('label').hidden = route.paused;
  pauseForm.querySelector('button').textContent = route.paused ? 'Resume' : 'Pause';
  draw(byId('route-facts'), route, () => facts({
    State: stateBadge(route),
    Reason: route.reason && visible(route.reason),
    Note: route.note && visible(route.note),
    Topic: visible(route.topic),
    Pending: number(route.pending),
    Overdue: overdueOf(route),
    'Next due': route.next_due_at && el('span', {}, `${clock(route.next_due_at)}, `, relative(route.next_due_at)),
    Rate: route.rate ?? 'unlimited',
    History: route.history ?? 'none',
  }));
}

function fill(route) {
  filled = {...route};
  SETTINGS.forEach((name) => { settingsForm.elements[name].value = route[name] ?? ''; });
  settingsForm.elements.partitions.disabled = route.route_key.startsWith('topic:');
  pauseForm.reset();
  byId('route-controls').hidden = false;
}

async function change(event, fields, done) {
  event.preventDefault();
  try {
    const route = await callOnRoute('PATCH', key(), fields);
    if (event.target === settingsForm) fill(route);
    byId('route-error').replaceChildren();
    toast(`${done} ${visible(route.route_key)}`);
  } catch (error) {
    byId('route-error').replaceChildren(failure('That did not work', error));
  }
  await refreshRoutePage();
}
