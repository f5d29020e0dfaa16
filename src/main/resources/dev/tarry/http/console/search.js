// Finding an id. Beside its pending schedules and its history, a search shows its retries and dead letters.
import {address, linkTo, setFilter} from './address.js';
import {get, getPage} from './api.js';
import {letterTable} from './dead-letters.js';
import {byId, draw, el, empty, failure} from './dom.js';
import {asPasted} from './filters.js';
import {retryTable} from './list.js';

const SHOWN = 10;

export function startSearch() {
  const input = byId('search').elements.wanted;
  byId('search').onsubmit = async (event) => {
    event.preventDefault();
    input.value = await asPasted(input.value, isKnown);
    location.hash = linkTo('', {id: input.value});
  };
  input.oninput = () => input.value || setFilter({id: null});
  addEventListener('keydown', (event) => {
    if (event.key === '/' && !event.target.closest('input, textarea, select, dialog')) {
      event.preventDefault();
      input.focus();
      input.select();
    }
  });
}

async function isKnown(id) {
  const found = await Promise.allSettled([
    get('v1/schedules', {id, limit: 1}).then((page) => page.schedules),
    get('v1/schedules', {id, limit: 1, state: 'retrying'}).then((page) => page.schedules),
    get('v1/history', {id}).then((history) => history.routes),
    get('v1/dead-letters', {id, limit: 1}).then((page) => page.dead_letters),
  ]);
  return found.some(({value}) => value?.length > 0);
}

/** A card that is in sight only while the id that is searched for has such rows. `more` links to them all. */
function related(name, load, toTable, more) {
  const wanted = () => {
    const {route, id, id_base64} = address().parameters;
    return (id ?? id_base64) && {route, id, id_base64};
  };
  return async () => {
    const filter = wanted();
    const card = byId(`${name}-card`);
    if (card.dataset.filter !== JSON.stringify(filter)) card.hidden = true;
    if (!filter) return;
    // A token that may not read them is not told so at each search.
    const {rows = [], cursor, error} = await load({...filter, limit: SHOWN}).catch((failed) => (failed.status === 403 ? {} : {error: failed}));
    if (JSON.stringify(wanted()) !== JSON.stringify(filter)) return;
    card.dataset.filter = JSON.stringify(filter);
    card.hidden = !error && rows.length === 0 && !cursor;
    draw(byId(name), [filter, rows, Boolean(cursor), error?.message], () => (error ? failure('Cannot show them', error) : [
      rows.length > 0 ? toTable(rows) : empty('None found so far', 'There are more to search.'),
      cursor && el('div.pager', {}, el('a', {href: more(filter)}, 'Look for more')),
    ]));
  };
}

export const refreshFoundRetries = related('found-retries',
  (filter) => (address().parameters.state === 'retrying' ? Promise.resolve({}) : getPage('v1/schedules', 'schedules', {...filter, state: 'retrying'})),
  retryTable,
  (filter) => linkTo('', {...filter, state: 'retrying'}));

// One request, since each may search for a second.
export const refreshFoundLetters = related('found-letters',
  (filter) => get('v1/dead-letters', filter).then((page) => ({rows: page.dead_letters, cursor: page.cursor})),
  letterTable,
  (filter) => linkTo('dead-letters', filter));
