// Cancels every schedule of a route or with an id prefix. It counts first, and holds only one page at a time.
import {call, get, idOf} from './api.js';
import {facts, showDrawer} from './detail.js';
import {announceChange, byId, el, failure, toast} from './dom.js';
import {number, visible} from './text.js';

const TITLE = 'Cancel many';
const CONNECTION_ROUTE = /^conn-[0-9a-f]{32}$/;

export async function showBulkCancel(filter) {
  const status = el('p', {role: 'status'}, 'Counting…');
  const body = [
    facts({Route: visible(filter.route ?? 'every route'), 'Id starts with': visible(filter.id_prefix ?? '')}),
    status,
    el('p.hint', {}, 'Closing this stops it. It can be run again for the rest.'),
  ];
  const cancel = async () => {
    try {
      const done = await forEachPage(filter, status, 'Cancelled', send);
      toast(`Cancelled ${number(done)}${isShown(status) ? '' : ', and stopped before the end'}`);
    } finally {
      announceChange();
    }
  };
  showDrawer(TITLE, 'bulk-cancel', body, []);
  try {
    const count = await forEachPage(filter, status, 'Counted', () => {});
    if (!isShown(status)) return;
    status.textContent = count === 1 ? '1 schedule matches.' : `${number(count)} schedules match.`;
    showDrawer(TITLE, 'bulk-cancel', body, count ? [[`Cancel ${number(count)}`, 'This cannot be undone.', cancel, '.danger']] : []);
  } catch (error) {
    status.replaceChildren(failure('Cannot count them', error));
  }
}

const isShown = (status) => byId('detail').open && status.isConnected;

async function forEachPage(filter, status, verb, action) {
  let count = 0;
  let cursor;
  do {
    const page = await get('v1/schedules', {...filter, brief: true, limit: 1000, cursor});
    const rows = page.schedules.filter((row) => !CONNECTION_ROUTE.test(row.route_key));
    if (rows.length > 0) await action(rows);
    count += rows.length;
    status.textContent = `${verb} ${number(count)} so far…`;
    cursor = page.cursor;
  } while (cursor && isShown(status));
  return count;
}

async function send(rows) {
  const lines = rows.map((row) => JSON.stringify({kind: 'cancel', route_key: row.route_key, ...idOf(row)}));
  const refused = (await call('POST', 'v1/schedules', lines.join('\n'))).results.find((result) => result.code);
  if (refused) throw new Error(refused.message);
}
