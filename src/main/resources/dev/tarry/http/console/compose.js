// The form for a new schedule. The server works out the preview, so it shows the times that will really be used.
import {address} from './address.js';
import {call} from './api.js';
import {announceChange, byId, el, failure, toast} from './dom.js';
import {knownRoutes} from './routes.js';
import {bytesOf, clock, relative, visible} from './text.js';

const TYPING_PAUSE_MS = 200;
const DONE = {created: 'Scheduled', replaced: 'Replaced', updated: 'Updated', kept: 'Kept the pending', cancelled: 'A later cancel ended'};
const form = byId('compose-form');
const fields = form.elements;
let previews = 0;
let typingTimer;

export function startCompose() {
  fields.zone.value = Intl.DateTimeFormat().resolvedOptions().timeZone;
  byId('zones').append(...['UTC', ...Intl.supportedValuesOf('timeZone')].map((value) => el('option', {value})));
  byId('compose-open').onclick = open;
  byId('compose-close').onclick = () => byId('compose').close();
  form.onsubmit = submit;
  form.oninput = () => {
    showTimingFields();
    clearTimeout(typingTimer);
    typingTimer = setTimeout(preview, TYPING_PAUSE_MS);
  };
}

function open() {
  byId('known-routes').replaceChildren(...(knownRoutes ?? []).map((route) => el('option', {value: route.route_key})));
  byId('compose-error').replaceChildren();
  fields.route.value = address().parameters.route ?? fields.route.value;
  fields.fire_at.value ||= clock(Date.now() + 3_600_000).replace(' ', 'T');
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
  const {route, identity, timing, first, ...rest} = Object.fromEntries([...new FormData(form)].filter(([, value]) => value));
  return {fire_at: first, ...rest, route_key: route, id: identity};
}

async function preview() {
  const mine = ++previews;
  const {payload, route_key: route, ...schedule} = request();
  let shown;
  try {
    const {times, warnings = []} = await call('POST', 'internal/preview', schedule);
    shown = [
      el('span.hint', {}, `${times.length > 1 ? 'Next times' : 'Fires at'}, in ${schedule.zone ?? 'your zone'}`),
      el('ol', {}, times.map((ms) => el('li', {}, inZone(ms, schedule.zone), el('span.hint', {}, relative(ms, false))))),
      ...warnings.map((text) => el('p.warning', {}, visible(text))),
    ];
  } catch (error) {
    shown = [el('span.wrong', {}, error.message)];
  }
  if (mine === previews) byId('preview').replaceChildren(...shown);
}

function inZone(ms, timeZone) {
  try {
    return `${clock(ms, timeZone)} ${new Date(ms).toLocaleDateString('en-US', {weekday: 'long', timeZone})}`;
  } catch {
    // The server knows some zones that the browser does not.
    return new Date(ms).toISOString();
  }
}

async function submit(event) {
  event.preventDefault();
  const button = form.querySelector('.primary');
  button.disabled = true;
  try {
    const stored = await call('POST', 'v1/schedules?wait=true', request());
    byId('compose').close();
    fields.identity.value = '';
    const done = stored.outcome ? DONE[stored.outcome] : 'Not confirmed by an engine yet:';
    toast(`${done} ${bytesOf(stored, 'id')}${stored.fire_at ? `, due ${clock(stored.fire_at)}` : ''}`, (stored.warnings ?? []).map(visible));
    announceChange();
  } catch (error) {
    byId('compose-error').replaceChildren(failure('The server did not confirm it', error));
    byId('compose-error').scrollIntoView();
  } finally {
    button.disabled = false;
  }
}
