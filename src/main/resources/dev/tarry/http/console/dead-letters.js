// Dead letters, newest first, with their cause.
import {address, currentPage, openDrawer, setFilter} from './address.js';
import {getPage} from './api.js';
import {announceChange, byId, draw, el, empty, pager, panel, table} from './dom.js';
import {asPasted, drawFilters} from './filters.js';
import {bytesOf, clock, relative, visible} from './text.js';

const PAGE = 20;
const COLUMNS = {Id: '15%', Route: '14%', When: '10%', Code: '13%', Cause: '39%', Action: '9%'};
const FIELDS = ['id', 'route', 'code'];

export function letterFilter() {
  const {route, code, id, id_base64} = address().parameters;
  return {route, code, id, id_base64};
}

const findLetters = (parameters) => getPage('v1/dead-letters', 'dead_letters', parameters);

export function startLetters() {
  for (const name of FIELDS) {
    byId(`letters-${name}`).onchange = async ({target}) => {
      const value = await asPasted(target.value, async (text) => (await findLetters({[name]: text, limit: 1})).rows.length > 0);
      target.value = value;
      setFilter({[name]: value, ...name === 'id' && {id_base64: null}});
    };
  }
  byId('letters-refresh').onclick = () => (currentPage().cursor ? setFilter({}) : announceChange());
  byId('replay-all').onclick = () => openDrawer('replay-all');
}

export function resetLetters() {
  FIELDS.forEach((name) => { byId(`letters-${name}`).value = letterFilter()[name] ?? ''; });
  drawFilters(byId('letters-filters'), ['id_base64']);
}

export const refreshLetters = panel(byId('letters'), 'the dead letters',
  () => findLetters({...letterFilter(), limit: PAGE, cursor: currentPage().cursor}), show);

function show({rows, cursor}) {
  const page = currentPage();
  const narrowed = page.cursor || Object.values(letterFilter()).some(Boolean);
  draw(byId('letters'), [rows, cursor, page, narrowed], () => [
    rows.length > 0 ? letterTable(rows)
      : cursor ? empty('None found so far', 'Older searches on from here.')
        : empty(narrowed ? 'None here' : 'No dead letters', 'A record that is refused, or a delivery that fails for good, would be here.'),
    pager(page, cursor, ['Newer', 'Older']),
  ]);
}

export const nameOf = (letter) => bytesOf(letter, 'id', 512) || `(letter ${letter.position})`;

export const letterTable = (letters) => table(COLUMNS, letters.map(row));

function row(letter) {
  const {position} = letter;
  const opener = (tag, key, label) => el(tag, {type: 'button', 'data-key': key, onclick: () => openDrawer('letter', {position})}, label);
  return el('tr', {},
    el('td', {}, opener('button.link.cut', position, nameOf(letter))),
    el('td.cut', {}, visible(letter.route_key ?? '')),
    el('td.cut.hint', {title: clock(letter.time)}, relative(letter.time, false)),
    el('td.cut', {}, el('span.badge', {}, visible(letter.code || 'unknown'))),
    el('td.cause', {}, visible(letter.message)),
    el('td', {}, letter.replayed_at
      ? el('span.hint', {title: clock(letter.replayed_at)}, 'Replayed')
      : !letter.value_omitted && opener('button', `replay ${position}`, 'Replay…')));
}
