// Cancels every schedule of a route or with an id prefix. It counts first, and never cancels more than was confirmed.
import {address} from './address.js';
import {call, get, idOf} from './api.js';
import {facts} from './detail.js';
import {announceChange, el, failure, toast} from './dom.js';
import {unknownOutcome} from './outcome.js';
import {describeLag} from './stats.js';
import {counted, number, visible} from './text.js';

const CONNECTION_ROUTE = /^conn-[0-9a-f]{32}$/;
/** A repetition that fires during a scan is listed again, and an id can have several retries. Past this many, one may count twice. */
const MAX_REMEMBERED = 500_000;

/** A cancel needs a route or a prefix, so that no single mistake ends everything. */
export function canCancelAll({route, id, id_base64, id_prefix, from}) {
  return Boolean(route ?? id_prefix) && !(id ?? id_base64 ?? from);
}

export function showBulkCancel(drawer) {
  const {parameters} = address();
  const {route, id_prefix, state} = parameters;
  const status = el('p', {role: 'status'});
  const notes = el('div');
  const job = {drawer, status, notes, state, filter: {route, id_prefix}};
  drawer.title = 'Cancel many';
  if (!canCancelAll(parameters)) {
    drawer.body.append(el('p', {}, 'First choose a route, or what the ids start with.'));
    return;
  }
  drawer.body.append(
    facts({Route: visible(route ?? 'every route'), 'Id starts with': visible(id_prefix ?? ''), Only: state && visible(state)}),
    status,
    notes,
    el('p.hint', {}, 'One that falls due meanwhile still fires. Closing this stops the work, and it can be run again for the rest.'));
  count(job);
}

async function count(job) {
  const {drawer, status, notes, state, filter} = job;
  const warnings = [];
  const countOf = async (which) => {
    let total = 0;
    for await (const rows of pages({...filter, state: which}, drawer.closed)) {
      total += rows.length;
      status.textContent = `Counted ${number(total)} so far…`;
    }
    return total;
  };
  if (drawer.closed.aborted) return;
  drawer.offer([]);
  status.textContent = 'Counting…';
  try {
    const schedules = state === 'retrying' ? 0 : await countOf(state);
    const retries = state === 'paused' ? 0 : await countOf('retrying').catch((error) => {
      if (state) throw error;
      warnings.push(`Retries are left alone, since they cannot be counted: ${error.message}`);
      return 0;
    });
    const lag = describeLag(await get('v1/status'));
    if (lag) warnings.push(`Some may not be counted yet: ${lag}.`);
    status.textContent = [
      state !== 'retrying' && `${counted(schedules, 'schedule matches', 'schedules match')}.`,
      (retries > 0 || state === 'retrying') && `${counted(retries, 'id has', 'ids have')} retries or replays waiting.`,
    ].filter(Boolean).join(' ');
    notes.replaceChildren(...warnings.map((text) => el('p.warning', {}, text)));
    drawer.offer(actions(job, schedules, retries));
  } catch (error) {
    status.replaceChildren(failure('Cannot count them', error));
  }
}

function actions(job, schedules, retries) {
  const action = (label, question, lists, withRetries) => ({
    label, question, danger: true, stoppable: true, run: (signal) => cancel(job, lists, withRetries, signal),
  });
  const pending = {state: job.state, confirmed: schedules};
  const retrying = {state: 'retrying', confirmed: retries};
  if (job.state === 'retrying') {
    return [retries > 0 && action(`Cancel ${number(retries)}`,
      'This also cancels any pending schedule with one of these ids, such as a recurring job. It cannot be undone.', [retrying], true)];
  }
  return [
    schedules > 0 && action(`Cancel ${number(schedules)}`, `This cannot be undone.${retries ? ' The retries go on.' : ''}`, [pending], false),
    retries > 0 && action('Cancel with retries', 'This ends the schedules and the retries. It cannot be undone.', [pending, retrying], true),
  ];
}

async function cancel(job, lists, retries, signal) {
  const {drawer, status, filter} = job;
  const seen = new Set();
  let sent = 0;
  let isSending = false;
  const soFar = () => `Sent ${counted(sent, 'cancel', 'cancels')}`;
  try {
    for (const {state, confirmed} of lists) {
      const most = sent + confirmed;
      for await (const rows of pages({...filter, state}, signal, seen)) {
        if (sent + rows.length > most) {
          drawer.report(el('p.notice.doubt', {role: 'alert'},
            el('b', {}, `More match than the ${number(confirmed)} that you confirmed`), `${soFar()}, and stopped. Confirm the new count to go on.`));
          await count(job);
          return;
        }
        isSending = true;
        await send(rows, retries);
        isSending = false;
        sent += rows.length;
        status.textContent = `${soFar()} so far…`;
      }
    }
    toast(signal.aborted ? `${soFar()}, and stopped before the end` : soFar());
    drawer.close();
  } catch (error) {
    drawer.report(isSending && error.mayHaveWorked
      ? unknownOutcome(error.message, `${soFar()} before that, and up to 1,000 more may have arrived. The count is of what is left.`)
      : failure(`${soFar()}, and then it failed`, error));
    await count(job);
  } finally {
    announceChange();
  }
}

/** Each route and id once, a page at a time, until the signal says to stop. */
async function* pages(filter, signal, seen = new Set()) {
  const isNew = (row) => {
    const key = JSON.stringify([row.route_key, row.id, row.id_base64]);
    if (seen.has(key)) return false;
    if (seen.size < MAX_REMEMBERED) seen.add(key);
    return true;
  };
  let cursor;
  while (!signal.aborted) {
    const page = await get('v1/schedules', {...filter, brief: true, limit: 1000, cursor});
    const rows = page.schedules.filter((row) => !CONNECTION_ROUTE.test(row.route_key) && isNew(row));
    if (rows.length > 0 && !signal.aborted) yield rows;
    cursor = page.cursor;
    if (!cursor) return;
  }
}

async function send(rows, retries) {
  const lines = rows.map((row) => JSON.stringify({kind: 'cancel', route_key: row.route_key, ...idOf(row), ...retries && {retries}}));
  const refused = (await call('POST', 'v1/schedules', lines.join('\n'))).results.find((result) => result.code);
  // The other lines of the batch were taken.
  if (refused) throw Object.assign(new Error(refused.message), {mayHaveWorked: true});
}
