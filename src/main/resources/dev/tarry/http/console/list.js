// Pending schedules or waiting retries by due time, a page at a time, or those with one id.
import {address, currentPage, openDrawer, setFilter} from './address.js';
import {getPage} from './api.js';
import {canCancelAll} from './bulk-cancel.js';
import {byId, draw, el, empty, pager, panel, table} from './dom.js';
import {asPasted, drawFilters} from './filters.js';
import {attemptOf, due, opener} from './schedule.js';
import {bytesOf, clock, localTime, relative, repetition, visible} from './text.js';

const PAGE = 12;
const COLUMNS = {Id: '19%', Route: '16%', Due: '12%', Time: '24%', Repeats: '13%', Payload: '16%'};
const RETRY_COLUMNS = {Id: '19%', Route: '14%', Due: '12%', Time: '24%', Kind: '16%', Payload: '15%'};
const STATES = {Pending: undefined, Paused: 'paused', Retrying: 'retrying'};
const TITLES = {paused: 'Paused schedules', retrying: 'Retries and replays'};

function filter() {
  const {route, id, id_base64, id_prefix, from, state} = address().parameters;
  return {route, id, id_base64, id_prefix, from, state};
}

const find = (parameters) => getPage('v1/schedules', 'schedules', parameters);

export function startList() {
  byId('from').onchange = ({target}) => setFilter({from: target.value ? new Date(target.value).getTime() : null});
  byId('prefix').onchange = async ({target}) => {
    const {route, state} = filter();
    // Without its space, a prefix could match more. So it keeps it until a search for it has ended with nothing.
    target.value = await asPasted(target.value, (text) => find({route, state, id_prefix: text, limit: 1})
      .then(({rows, cursor}) => rows.length > 0 || Boolean(cursor), () => true));
    setFilter({id_prefix: target.value, id: null, id_base64: null});
  };
  byId('bulk-cancel').onclick = () => openDrawer('cancel-all');
}

export function resetList() {
  const now = filter();
  const isSearch = Boolean(now.id ?? now.id_base64);
  // Writing to the field while it is being typed in would move the caret.
  if (document.activeElement !== byId('from')) byId('from').value = Number(now.from) ? localTime(Number(now.from)).replace(' ', 'T') : '';
  byId('prefix').value = now.id_prefix ?? '';
  byId('search').elements.wanted.value = now.id ?? '';
  byId('view-schedules').classList.toggle('searching', isSearch);
  byId('list-title').textContent = TITLES[now.state] ?? (isSearch ? 'Pending' : 'Next to fire');
  byId('states').hidden = isSearch && !now.state;
  byId('bulk-cancel').hidden = !canCancelAll(now);
  drawFilters(byId('filters'), ['id', 'id_base64', 'route']);
  draw(byId('states'), [now.state], () => Object.entries(STATES).map(([label, state]) => el('button', {
    type: 'button', 'aria-pressed': state === now.state, 'data-key': label, onclick: () => setFilter({state, from: null}),
  }, label)));
}

export const refreshList = panel(byId('list'), 'the schedules', () => find({...filter(), limit: PAGE, cursor: currentPage().cursor}), show);

function show({rows, cursor}) {
  const page = currentPage();
  draw(byId('list'), [rows, cursor, filter(), page], () => [
    rows.length === 0 ? nothing(cursor) : filter().state === 'retrying' ? retryTable(rows) : table(COLUMNS, rows.map(scheduleRow)),
    pager(page, cursor, ['Sooner', 'Later']),
  ]);
}

function nothing(more) {
  const now = filter();
  if (more) return empty('None found so far', 'Later searches on from here.');
  if (now.state === 'paused') return empty('No paused schedules here', 'Those of a paused route are under Pending.');
  if (now.state === 'retrying') return empty('No retries here', 'A failed delivery that waits for another attempt, or a replay that waits, would be here.');
  if (now.id ?? now.id_base64) return empty('No pending schedule has this id', 'Ids match exactly, and in the same letter case.');
  return Object.values(now).some(Boolean) || currentPage().cursor
    ? empty('Nothing is pending here', 'Remove a filter, or go back a page.')
    : empty('No schedules', 'Make one with New schedule, or produce a record to the input topic.');
}

const scheduleRow = (schedule) => row(schedule, due(schedule), repetition(schedule));

export function retryTable(retries) {
  return table(RETRY_COLUMNS, retries.map((retry) => row(retry, relative(retry.due_at), attemptOf(retry))));
}

function row(listed, when, kind) {
  return el('tr', {},
    el('td', {}, opener(listed)),
    el('td.cut', {}, visible(listed.route_key)),
    el('td.cut', {}, when),
    el('td.hint', {}, clock(listed.due_at)),
    el('td.cut.hint', {title: kind}, kind),
    el('td.cut.hint.mono', {}, bytesOf(listed, 'payload', 80) ?? el('em', {}, 'null')));
}
