// The drawer that shows one schedule, one dead letter or one bulk action.
import {byId, el, failure, focusKey} from './dom.js';
import {bytesOf, number, visible} from './text.js';

const drawer = byId('detail');

/** Each action is [label, question, run, classes]. Each is confirmed first. */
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
  if (!drawer.open) drawer.showModal();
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
