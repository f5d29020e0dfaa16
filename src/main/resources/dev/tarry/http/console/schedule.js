// The drawer of one route and id: its pending schedule whole, its waiting retries, and what can be done to them.
import {linkTo, openDrawer} from './address.js';
import {getPage, idOf, lookUp} from './api.js';
import {contents, facts} from './detail.js';
import {draw, el, empty, panel} from './dom.js';
import {actionsFor, postpone} from './schedule-actions.js';
import {BROWSER_ZONE, bytesOf, clock, moment, number, relative, repetition, visible} from './text.js';

const UNITS = {minutes: 60_000, hours: 3_600_000, days: 86_400_000};
const MAX_RETRIES = 20;

export const due = (schedule) => (schedule.paused ? el('span.badge.paused', {}, 'paused') : relative(schedule.due_at));

/** For a row of schedules or of retries. */
export function opener(row) {
  const id = bytesOf(row, 'id');
  return el('button.link.cut', {
    type: 'button',
    'data-key': `${row.route_key}\n${id}`,
    onclick: () => openDrawer(row.source ? 'retry' : 'schedule', {route: row.route_key, ...idOf(row)}),
  }, id);
}

/** Returns what keeps it fresh. */
export function showSchedule(drawer, {open, route, id, id_base64}) {
  const named = {route_key: route, id, id_base64};
  if (!route || !(id ?? id_base64)) {
    drawer.report(empty('This link is not whole', 'It lacks the route or the id.'));
    return null;
  }
  const [summary, rest] = [el('div'), el('div')];
  const heading = el('h3');
  const mover = el('div', {hidden: true, 'data-needs': 'schedule'}, heading, postponeForm(drawer, named));
  // A failing delivery leaves the list of retries during each attempt.
  let hadRetries = open === 'retry';
  drawer.title = bytesOf(named, 'id') ?? '';
  drawer.body.append(summary, mover, rest);
  return panel(summary, 'the schedule', () => Promise.all([lookUp(named), retriesOf(named)]), ([schedule, retries]) => {
    hadRetries ||= retries.rows.length > 0;
    mover.hidden = !schedule;
    heading.textContent = schedule?.next_occurrence ? 'Postpone the coming occurrence' : 'Postpone';
    draw(summary, schedule, () => (schedule ? describe(schedule) : [
      empty('No schedule is pending with this id', 'Its history may say what became of it.'),
      facts({Route: routeLink(named), History: historyLink(named)}),
    ]));
    draw(rest, [schedule, retries], () => [schedule && contents(schedule), describeRetries(retries)].flat(2));
    drawer.offer(actionsFor(drawer, named, schedule, hadRetries));
  });
}

/** The schedule can be shown without them, as it must be beside an older engine. */
function retriesOf(named) {
  return getPage('v1/schedules', 'schedules', {state: 'retrying', route: named.route_key, ...idOf(named), limit: MAX_RETRIES})
    .catch((error) => ({rows: [], problem: error.message}));
}

const routeLink = (named) => el('a', {href: linkTo('route', {route: named.route_key})}, visible(named.route_key));

const historyLink = (named) => el('a', {href: linkTo('', {route: named.route_key, ...idOf(named)})}, 'Show its events');

function describe(schedule) {
  const {next_occurrence: occurrence, zone} = schedule;
  return facts({
    Route: routeLink(schedule),
    Due: schedule.paused ? el('span', {}, `${clock(schedule.due_at)}, `, due(schedule)) : moment(schedule.due_at),
    'In UTC': new Date(schedule.due_at).toISOString(),
    Repeats: repetition(schedule),
    Zone: zone && (zone === BROWSER_ZONE ? zone : `${zone}, where it is due at ${clock(schedule.due_at, zone)}`),
    'Counted from': schedule.starts_at && clock(schedule.starts_at),
    'Moved from': schedule.moved_from && clock(schedule.moved_from),
    Occurrence: occurrence && `${number(occurrence)}${schedule.count ? ` of ${number(schedule.count)}` : ''}`,
    Until: schedule.until && clock(schedule.until),
    'If missed': schedule.missed,
    Spread: schedule.spread,
    'Id remembered for': schedule.dedupe,
    'Expires after': schedule.expire_after,
    Key: bytesOf(schedule, 'key'),
    Partition: schedule.partition,
    Compression: schedule.compression,
    History: historyLink(schedule),
  });
}

function describeRetries({rows, cursor, problem}) {
  if (problem) return el('p.hint', {}, `Whether it has retries is not known: ${problem}`);
  return rows.length > 0 && [
    el('h3', {}, cursor ? `The first ${rows.length} of its waiting retries and replays` : 'Waiting retries and replays'),
    ...rows.map((retry) => el('details', {open: rows.length === 1},
      el('summary', {}, `${attemptOf(retry)}, `, moment(retry.due_at)),
      facts({'First due': clock(retry.fire_at), Occurrence: retry.occurrence, Key: bytesOf(retry, 'key')}),
      contents(retry))),
  ];
}

export const attemptOf = (retry) => (retry.source === 'retry' ? `Attempt ${retry.attempt}` : 'Replay or by hand');

function postponeForm(drawer, named) {
  const amount = el('input', {type: 'number', value: 1, min: 1, required: true, 'aria-label': 'By how many'});
  const unit = el('select', {'aria-label': 'Unit'}, Object.keys(UNITS).map((name) => el('option', {selected: name === 'hours'}, name)));
  const button = el('button', {}, 'Postpone');
  const onsubmit = async (event) => {
    event.preventDefault();
    button.disabled = true;
    await drawer.perform(() => postpone(drawer, named, amount.value * UNITS[unit.value]));
    button.disabled = false;
  };
  return el('form.row', {onsubmit, oninput: () => drawer.report()}, 'by', amount, unit, button);
}
