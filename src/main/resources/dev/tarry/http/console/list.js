// Pending schedules by due time, a page at a time, or those with one id.
import {get} from './api.js';
import {showSchedule} from './detail.js';
import {byId, draw, el, empty, pager, panel, table} from './dom.js';
import {bytesOf, clock, relative, repetition, visible} from './text.js';

const PAGE = 12;
const COLUMNS = {Id: '21%', Route: '17%', Due: '11%', 'Local time': '17%', Repeats: '14%', Payload: '20%'};
const cursors = [];

export const filter = {route: null, id: null, from: null};

/** `typing` leaves the time field alone, since writing to it would move the caret. */
export function setFilter(changes, typing = false) {
  Object.assign(filter, changes);
  cursors.length = 0;
  if (!typing) byId('from').value = filter.from == null ? '' : clock(filter.from).replace(' ', 'T');
  if (filter.id == null) byId('search').reset();
  byId('list-title').textContent = filter.id == null ? 'Next to fire' : 'Search';
  const chips = ['id', 'route'].filter((name) => filter[name] != null);
  draw(byId('filters'), filter, () => chips.map((name) => el('button.cut', {
    type: 'button', 'aria-label': `Remove the ${name} filter`, onclick: () => setFilter({[name]: null}),
  }, `× ${name}: ${visible(filter[name])}`)));
  dispatchEvent(new Event('filter-changed'));
}

export const refreshList = panel(byId('list'), 'the schedules',
  () => get('v1/schedules', {...filter, limit: PAGE, cursor: cursors.at(-1)}), show);

function show(page) {
  draw(byId('list'), [page, filter, cursors], () => [
    page.schedules.length === 0 ? nothing() : table(COLUMNS, page.schedules.map(row)),
    pager(cursors, page.cursor, ['Sooner', 'Later'], refreshList),
  ]);
}

function nothing() {
  if (filter.id != null) {
    return empty('No pending schedule has this id', 'It has fired, was cancelled or refused, or was never made. Ids match exactly.');
  }
  return filter.route != null || filter.from != null || cursors.length > 0
    ? empty('Nothing is pending here', 'Remove a filter, or go back a page.')
    : empty('No schedules', 'Make one with New schedule, or produce a record to the input topic.');
}

function row(schedule) {
  const id = bytesOf(schedule, 'id');
  const key = `${schedule.route_key}\n${id}`;
  return el('tr', {},
    el('td', {}, el('button.link.cut', {type: 'button', 'data-key': key, onclick: () => showSchedule(schedule, key)}, id)),
    el('td.cut', {}, visible(schedule.route_key)),
    el('td.cut', {}, relative(schedule.due_at)),
    el('td.cut.hint', {}, clock(schedule.due_at)),
    el('td.cut.hint', {title: repetition(schedule)}, repetition(schedule)),
    el('td.cut.hint.mono', {}, bytesOf(schedule, 'payload', 80) ?? el('em', {}, 'null')));
}
