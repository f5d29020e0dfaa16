// The drawer that shows one schedule, one dead letter or one bulk action.
import {closeDrawer} from './address.js';
import {byId, draw, el, failure, focusKey, toastNotice} from './dom.js';
import {bytesOf, number, visible} from './text.js';

const dialog = byId('detail');

/**
 * One showing of the drawer. An action is {label, question, run, danger, stoppable}. Its question appears above the
 * buttons, which stay where they are, so a second tap never confirms. `run` gets a signal that says when to stop.
 */
export class Drawer {
  body = el('div');
  #closed = new AbortController();
  #heading = el('h2.cut', {id: 'detail-title'});
  #report = el('div');
  #question = el('div.question');
  #buttons = el('fieldset.drawer-foot');
  #openerKey = document.activeElement?.dataset.key;
  #actions = [];
  #asked = null;
  #running = false;

  constructor() {
    dialog.replaceChildren(
      el('div.drawer-head', {}, this.#heading, el('button.quiet', {type: 'button', onclick: closeDrawer}, 'Close')),
      el('div.drawer-body', {}, this.#report, this.body),
      this.#question,
      this.#buttons);
    dialog.onclose = () => dialog.open || this.close();
    if (!dialog.open) dialog.showModal();
  }

  /** Aborted once it is no longer in sight. */
  get closed() {
    return this.#closed.signal;
  }

  set title(text) {
    Object.assign(this.#heading, {textContent: text, title: text});
  }

  /** Shows how an action ended, also if the drawer has been closed meanwhile. With no argument it takes that away. */
  report(notice) {
    this.#report.replaceChildren(notice ?? '');
    if (notice && this.closed.aborted) toastNotice(this.#heading.textContent, notice);
    else if (notice) this.#report.scrollIntoView({block: 'nearest'});
  }

  /** An open question is withdrawn if its action is no longer among these. They are hidden from a token that lacks `needs`. */
  offer(actions, needs = 'schedule') {
    this.#buttons.dataset.needs = needs;
    this.#actions = actions.filter(Boolean);
    const asked = this.#actions.find((action) => action.label === this.#asked);
    if (asked) this.#question.firstChild.textContent = asked.question;
    else if (this.#asked && !this.#running) this.#withdraw();
    draw(this.#buttons, this.#actions.map((action) => action.label), () => this.#actions.map(({label, danger}) => el(
      danger ? 'button.danger' : 'button', {type: 'button', 'data-key': label, onclick: () => this.#ask(label)}, label)));
  }

  /** Runs one piece of work at a time, with the buttons disabled. */
  async perform(work) {
    if (this.#running) return;
    this.#running = true;
    this.#buttons.disabled = true;
    this.report();
    try {
      await work();
    } catch (error) {
      this.report(failure('That did not work', error));
    } finally {
      this.#running = false;
      this.#withdraw();
    }
  }

  close() {
    if (!this.closed.aborted) closeDrawer();
  }

  /** For when the address no longer names it. */
  dismiss() {
    this.#closed.abort();
    dialog.close();
    // The row that opened it may have been redrawn since.
    if (this.#openerKey) focusKey(document.querySelector('main'), this.#openerKey);
  }

  #ask(label) {
    const action = () => this.#actions.find((each) => each.label === label);
    const back = el('button', {type: 'button', onclick: () => this.#withdraw()}, 'Back');
    const yes = el('button.primary', {type: 'button', onclick: () => {
      const {run, stoppable} = action();
      const stop = new AbortController();
      this.closed.addEventListener('abort', () => stop.abort());
      yes.disabled = true;
      back.disabled = !stoppable;
      back.textContent = stoppable ? 'Stop' : 'Back';
      back.onclick = () => stop.abort();
      this.perform(() => run(stop.signal));
    }}, 'Confirm');
    this.#asked = label;
    this.#buttons.disabled = true;
    this.#question.replaceChildren(el('p', {}, action().question), el('div.row', {}, yes, back));
    back.focus();
  }

  #withdraw() {
    const label = this.#asked;
    this.#asked = null;
    this.#question.replaceChildren();
    this.#buttons.disabled = this.#running;
    if (label) focusKey(this.#buttons, label);
  }
}

export function facts(values) {
  const given = Object.entries(values).filter(([, value]) => value != null && value !== '' && value !== false);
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
