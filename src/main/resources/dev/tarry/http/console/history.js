// What has happened to the id that was searched for.
import {address} from './address.js';
import {get} from './api.js';
import {byId, draw, el, empty, panel, table} from './dom.js';
import {clock, relative, visible} from './text.js';

const COLUMNS = {Event: '15%', When: '11%', 'Local time': '18%', Route: '15%', 'Was due': '18%', Detail: '23%'};

export const refreshHistory = panel(byId('history'), 'the history', async () => {
  const {route, id, id_base64} = address().parameters;
  byId('history-card').hidden = !(id ?? id_base64);
  if (byId('history-card').hidden) return null;
  const {routes, complete} = await get('v1/history', {id, id_base64});
  return {complete, routes: routes.filter((each) => !route || each.route_key === route)};
}, show);

function show(history) {
  const rows = () => history.routes.flatMap(({route_key: route, events}) => events.map((event) => row(route, event)));
  draw(byId('history'), history, () => history && [
    history.routes.length > 0
      ? table(COLUMNS, rows())
      : empty('No events', 'Events are kept only for a route that has a history, and only for that long.'),
    !history.complete && empty('Still indexing', 'The latest events may be missing.'),
  ]);
}

function row(route, event) {
  const details = [
    event.paused && 'paused',
    event.occurrence && `occurrence ${event.occurrence}`,
    event.attempt && `attempt ${event.attempt}`,
    event.topic && `to ${event.topic}`,
    event.code,
  ];
  return el('tr', {},
    el('td.cut', {}, el('b', {}, visible(event.event))),
    el('td.cut', {}, relative(event.at, false)),
    el('td.cut.hint', {}, clock(event.at)),
    el('td.cut', {}, visible(route)),
    el('td.cut.hint', {}, event.due_at && clock(event.due_at)),
    el('td.cause.hint', {}, visible(details.filter(Boolean).join(', '))));
}
