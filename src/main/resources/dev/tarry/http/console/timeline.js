// How many schedules fall due in each slot of the coming time, one lane for each of the largest routes.
import {address, setFilter} from './address.js';
import {get} from './api.js';
import {byId, draw, el, empty, panel} from './dom.js';
import {clock, number, span, visible} from './text.js';

const WINDOWS = {'1m': 60_000, '1h': 3_600_000, '1d': 86_400_000, '30d': 2_592_000_000};
const chosen = () => Object.keys(WINDOWS).find((name) => name === address().parameters.window) ?? '1h';

export const refreshTimeline = panel(byId('timeline'), 'the timeline',
  () => get('internal/timeline', {window: chosen(), route: address().parameters.route}), show);

function show(timeline) {
  const {lanes, step_ms: stepMs, cap, routes} = timeline;
  const notes = [`A bar is ${span(stepMs)}.`];
  if (lanes.some((lane) => lane.counts.includes(cap))) notes.push(`A solid one holds ${number(cap)} or more.`);
  if (routes > lanes.length) notes.push(`These are the ${lanes.length} largest of ${number(routes)} routes.`);
  byId('timeline-hint').textContent = lanes.length ? notes.join(' ') : '';
  draw(byId('timeline'), timeline, () => (lanes.length === 0
    ? empty('Nothing is pending', 'Schedules appear here as soon as the engine has read them.')
    : el('div.lanes', {}, lanes.flatMap((lane) => row(lane, timeline)), axis())));
}

function row({route_key: route, counts}, {from, step_ms: stepMs, cap}) {
  const top = Math.max(...counts);
  const amount = (n, capped) => `${number(n)}${capped ? '+' : ''}`;
  const total = amount(counts.reduce((a, b) => a + b), top === cap);
  const slots = counts.map((count, i) => el('div.slot', count === 0 ? {} : {
    title: `${amount(count, count === cap)} from ${clock(from + i * stepMs)}`,
    onclick: () => setFilter({route, from: from + i * stepMs, id: null, id_base64: null, state: null}),
  }, count > 0 && el(count === cap ? 'i.full' : 'i', {style: {height: `${(100 * count) / top}%`}})));
  return [
    el('span.cut', {title: route}, visible(route)),
    el('div.track', {role: 'img', 'aria-label': `${total} due within ${chosen()}`}, slots),
    el('span.hint', {}, total),
  ];
}

const axis = () => el('div.axis', {'aria-hidden': true},
  [0, 1, 2, 3, 4, 5, 6].map((i) => el('span', {}, i === 0 ? 'now' : `+${span((WINDOWS[chosen()] * i) / 6)}`)));

export function drawWindows() {
  draw(byId('windows'), chosen(), () => Object.keys(WINDOWS).map((name) => el('button', {
    type: 'button',
    'aria-pressed': name === chosen(),
    'data-key': name,
    onclick: () => setFilter({window: name}),
  }, name)));
}
