// One schedule whole, with what can be done to it.
import {linkTo} from './address.js';
import {callOnSchedule, idOf} from './api.js';
import {contents, facts, showDrawer} from './detail.js';
import {announceChange, byId, el, failure, toast} from './dom.js';
import {bytesOf, clock, number, relative, repetition, visible} from './text.js';

const UNITS = {minutes: 60_000, hours: 3_600_000, days: 86_400_000};
const DONE = {changed: 'Changed', fired: 'Fired', cancelled: 'Cancelled', 'not-found': 'Nothing was pending with the id'};

export const due = (schedule) => (schedule.paused ? el('span.badge.paused', {}, 'paused') : relative(schedule.due_at));

export function opener(schedule) {
  const id = bytesOf(schedule, 'id');
  const key = `${schedule.route_key}\n${id}`;
  return el('button.link.cut', {type: 'button', 'data-key': key, onclick: () => show(schedule, key)}, id);
}

function show(schedule, openerKey) {
  const occurrence = schedule.next_occurrence;
  const pause = schedule.paused
    ? ['Resume', 'Let it fire again?', () => act('PATCH', schedule, '', {paused: false}, 'Resumed')]
    : ['Pause', occurrence ? 'Skip its occurrences for now?' : 'Hold it for now?', () => act('PATCH', schedule, '', {paused: true}, 'Paused')];
  showDrawer(bytesOf(schedule, 'id'), openerKey, [
    facts({
      Route: el('a', {href: linkTo('route', {route: schedule.route_key})}, visible(schedule.route_key)),
      Due: el('span', {}, `${clock(schedule.due_at)}, `, due(schedule)),
      'In UTC': new Date(schedule.due_at).toISOString(),
      Repeats: repetition(schedule),
      Zone: schedule.zone,
      'Counted from': schedule.starts_at && clock(schedule.starts_at),
      'Moved from': schedule.moved_from && clock(schedule.moved_from),
      Occurrence: occurrence && `${number(occurrence)}${schedule.count ? ` of ${number(schedule.count)}` : ''}`,
      Until: schedule.until && clock(schedule.until),
      'If missed': schedule.missed,
      Spread: schedule.spread,
      'Expires after': schedule.expire_after,
      Key: bytesOf(schedule, 'key'),
      Partition: schedule.partition,
      Compression: schedule.compression,
      History: el('a', {href: linkTo('', {route: schedule.route_key, ...idOf(schedule)}), onclick: () => byId('detail').close()}, 'Show its events'),
    }),
    el('h3', {}, occurrence ? 'Postpone the coming occurrence' : 'Postpone'),
    postponeForm(schedule),
    contents(schedule),
  ], [
    ['Fire now', 'Deliver it now?', () => act('POST', schedule, '/fire')],
    pause,
    ['Cancel schedule', 'Cancel it for good?', () => act('DELETE', schedule, ''), '.danger'],
  ]);
}

function postponeForm(schedule) {
  const amount = el('input', {type: 'number', value: 1, min: 1, required: true, 'aria-label': 'By how many'});
  const unit = el('select', {'aria-label': 'Unit'}, Object.keys(UNITS).map((name) => el('option', {selected: name === 'hours'}, name)));
  const problem = el('div');
  const onsubmit = async (event) => {
    event.preventDefault();
    try {
      await act('PATCH', schedule, '', {fire_at: new Date(schedule.fire_at).getTime() + amount.value * UNITS[unit.value]}, 'Moved');
      byId('detail').close();
    } catch (error) {
      problem.replaceChildren(failure('It was not moved', error));
    }
  };
  return el('form', {onsubmit}, problem, el('div.row', {}, 'by', amount, unit, el('button', {}, 'Postpone')));
}

async function act(method, schedule, suffix, body, changed) {
  const answer = await callOnSchedule(method, schedule, suffix, body);
  const id = bytesOf(schedule, 'id');
  const next = answer.fire_at && !body?.paused ? `, next due ${clock(answer.fire_at)}` : '';
  toast(answer.outcome ? `${changed ?? DONE[answer.outcome]} ${id}${next}` : `Kafka has the request for ${id}, but no engine has confirmed it yet`);
  announceChange();
}
