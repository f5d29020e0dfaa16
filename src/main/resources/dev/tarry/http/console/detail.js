// The drawer that shows one schedule or one dead letter whole.
import {callOnSchedule} from './api.js';
import {announceChange, byId, el, failure, focusKey, toast} from './dom.js';
import {bytesOf, clock, number, relative, repetition, visible} from './text.js';

const drawer = byId('detail');

export function showSchedule(schedule, openerKey) {
  const id = bytesOf(schedule, 'id');
  const act = (method, suffix, done) => async () => {
    await callOnSchedule(method, schedule, suffix);
    toast(`${done} ${id}`);
    announceChange();
  };
  const occurrence = schedule.next_occurrence;
  showDrawer(id, openerKey, [
    facts({
      Route: visible(schedule.route_key),
      Due: [`${clock(schedule.due_at)}, `, relative(schedule.due_at)],
      'In UTC': new Date(schedule.due_at).toISOString(),
      Repeats: repetition(schedule),
      Zone: schedule.zone,
      'Counted from': schedule.starts_at && clock(schedule.starts_at),
      Occurrence: occurrence && `${number(occurrence)}${schedule.count ? ` of ${number(schedule.count)}` : ''}`,
      Until: schedule.until && clock(schedule.until),
      'If missed': schedule.missed,
      Spread: schedule.spread,
      'Expires after': schedule.expire_after,
      Key: bytesOf(schedule, 'key'),
      Partition: schedule.partition,
      Compression: schedule.compression,
    }),
    contents(schedule),
  ], [
    ['Fire now', 'Deliver it now?', act('POST', '/fire', 'Firing')],
    ['Cancel schedule', 'Cancel it for good?', act('DELETE', '', 'Cancelled'), '.danger'],
  ]);
}

/** Each action is [label, question, run, classes]. None can be undone, so each is confirmed first. */
export function showDrawer(title, openerKey, body, actions) {
  const problem = el('div');
  const foot = el('div.drawer-foot');
  const offer = () => foot.replaceChildren(...actions.map((action) => el(`button${action[3] ?? ''}`, {
    type: 'button', onclick: () => confirm(action),
  }, action[0])));
  const confirm = ([, question, run]) => {
    const back = el('button', {type: 'button', onclick: () => { offer(); foot.firstChild.focus(); }}, 'Back');
    const yes = el('button.primary.end', {type: 'button', onclick: async () => {
      yes.disabled = true;
      try {
        await run();
        drawer.close();
      } catch (error) {
        problem.replaceChildren(failure('That did not work', error));
        problem.scrollIntoView();
        back.click();
      }
    }}, 'Confirm');
    foot.replaceChildren(el('span', {}, question), yes, back);
    back.focus();
  };
  offer();
  drawer.replaceChildren(
    el('div.drawer-head', {},
      el('h2.cut', {id: 'detail-title', title}, title),
      el('button.quiet', {type: 'button', onclick: () => drawer.close()}, 'Close')),
    el('div.drawer-body', {}, problem, body.flat()),
    foot);
  // The row that opened the drawer may have been redrawn since. This runs a moment later, when the user may be typing.
  drawer.onclose = () => document.activeElement.matches('input') || focusKey(document.querySelector('main'), openerKey);
  drawer.showModal();
}

export function facts(values) {
  const given = Object.entries(values).filter(([, value]) => value != null && value !== '');
  return el('dl', {}, given.flatMap(([name, value]) => [el('dt', {}, name), el('dd', {}, value)]));
}

export function contents(record) {
  const payload = bytesOf(record, 'payload');
  const headers = record.headers ?? [];
  const missing = record.value_omitted ? 'too large to keep' : payload === null ? 'null' : 'empty';
  return [
    el('h3', {}, payload ? `Payload, ${number(atob(record.payload_base64).length)} bytes` : 'Payload'),
    el('pre', {}, payload || el('em.hint', {}, missing)),
    headers.length > 0 && el('h3', {}, 'Headers'),
    el('dl.mono', {}, headers.flatMap((header) => [
      el('dt', {}, visible(header.name)),
      el('dd', {}, bytesOf(header, 'value', 2000) ?? el('em.hint', {}, 'null')),
    ])),
  ];
}
