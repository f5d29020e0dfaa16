// Pending schedules by due time, a page at a time, or those with one id.
import {address, setFilter} from './address.js';
import {getPage} from './api.js';
import {showBulkCancel} from './bulk-cancel.js';
import {byId, draw, el, empty, pager, panel, table} from './dom.js';
import {due, opener} from './schedule.js';
import {bytesOf, clock, repetition, visible} from './text.js';

const PAGE = 12;
const COLUMNS = {Id: '21%', Route: '17%', Due: '11%', 'Local time': '17%', Repeats: '14%', Payload: '20%'};
const cursors = [];

function filter() {
  const {route, id, id_base64, id_prefix, from} = address().parameters;
  return {route, id, id_base64, id_prefix, from};
}

export function startList() {
  byId('from').onchange = ({target}) => setFilter({from: target.value ? new Date(target.value).getTime() : null});
  byId('prefix').onchange = ({target}) => setFilter({id_prefix: target.value, id: null, id_base64: null});
  byId('bulk-cancel').onclick = () => showBulkCancel({route: filter().route, id_prefix: filter().id_prefix});
}

/** Goes to the first page of what the address asks for. */
export function resetList() {
  const now = filter();
  const isSearch = Boolean(now.id ?? now.id_base64);
  cursors.length = 0;
  // Writing to the field while it is being typed in would move the caret.
  if (document.activeElement !== byId('from')) byId('from').value = now.from ? clock(Number(now.from)).replace(' ', 'T') : '';
  byId('prefix').value = now.id_prefix ?? '';
  byId('search').elements.wanted.value = now.id ?? '';
  byId('view-schedules').classList.toggle('searching', isSearch);
  byId('list-title').textContent = isSearch ? 'Search' : 'Next to fire';
  byId('bulk-cancel').hidden = isSearch || Boolean(now.from) || !(now.route ?? now.id_prefix);
  draw(byId('filters'), now, () => ['id', 'id_base64', 'route'].filter((name) => now[name]).map((name) => el('button.cut', {
    type: 'button', 'aria-label': `Remove the ${name} filter`, onclick: () => setFilter({[name]: null}),
  }, `× ${name}: ${visible(now[name])}`)));
}

export const refreshList = panel(byId('list'), 'the schedules',
  () => getPage('v1/schedules', 'schedules', {...filter(), limit: PAGE, cursor: cursors.at(-1)}), show);

function show(page) {
  draw(byId('list'), [page, filter(), cursors], () => [
    page.rows.length === 0 ? nothing(page.cursor) : table(COLUMNS, page.rows.map(row)),
    pager(cursors, page.cursor, ['Sooner', 'Later'], refreshList),
  ]);
}

function nothing(more) {
  const now = filter();
  if (now.id ?? now.id_base64) {
    return empty('No pending schedule has this id', 'It has fired, was cancelled or refused, or was never made. Ids match exactly.');
  }
  if (more) return empty('None found so far', 'Later searches on from here.');
  return Object.values(now).some(Boolean) || cursors.length > 0
    ? empty('Nothing is pending here', 'Remove a filter, or go back a page.')
    : empty('No schedules', 'Make one with New schedule, or produce a record to the input topic.');
}

function row(schedule) {
  return el('tr', {},
    el('td', {}, opener(schedule)),
    el('td.cut', {}, visible(schedule.route_key)),
    el('td.cut', {}, due(schedule)),
    el('td.cut.hint', {}, clock(schedule.due_at)),
    el('td.cut.hint', {title: repetition(schedule)}, repetition(schedule)),
    el('td.cut.hint.mono', {}, bytesOf(schedule, 'payload', 80) ?? el('em', {}, 'null')));
}
