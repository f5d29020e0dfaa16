// What has happened to the id that was searched for.
import {address} from './address.js';
import {get} from './api.js';
import {byId, draw, el, empty, panel, table} from './dom.js';
import {clock, number, relative, visible} from './text.js';

const COLUMNS = {Event: '11%', When: '9%', Time: '18%', Route: '14%', Detail: '48%'};

/** What an event says about its due time. */
const TIMES = {
  moved: (event) => `from ${clock(event.was_due_at)} to ${clock(event.due_at)}`,
  scheduled: (event) => `for ${clock(event.due_at)}`,
  duplicate: () => 'dropped, because its id was pending or remembered',
  replaced: (event) => `by one for ${clock(event.due_at)}`,
  cancelled: wasDue,
  delivered: wasDue,
  attempted: wasDue,
  'dead-lettered': wasDue,
  ended: () => 'it ran out of occurrences, with no delivery',
};

function wasDue(event) {
  return `was due ${clock(event.due_at)}`;
}

export const refreshHistory = panel(byId('history'), 'the history', async () => {
  const {route, id, id_base64} = address().parameters;
  byId('history-card').hidden = !(id ?? id_base64);
  if (byId('history-card').hidden) return null;
  if (!route) return get('v1/history', {id, id_base64});
  const onRoute = await get('v1/routes/-/schedule/history', {route, id, id_base64});
  return {complete: onRoute.complete, isOff: !onRoute.history, routes: onRoute.events.length > 0 ? [onRoute] : []};
}, show);

function show(history) {
  const cut = (text) => el('p.notice.doubt', {}, text);
  draw(byId('history'), history, () => history && [
    ...history.routes.filter((each) => each.truncated).map(({route_key: route, events}) => cut(
      `These are the latest ${events.length} events on ${visible(route)}. Older ones are not shown.`)),
    history.truncated && cut('This id has events on more routes than are shown. Choose a route to see its own.'),
    history.routes.length > 0
      ? table(COLUMNS, history.routes.flatMap(({route_key: route, events}) => events.map((event) => row(route, event))))
      : history.isOff
        ? empty('This route keeps no history', 'Turn it on in the route\'s controls. It records what happens from then on.')
        : empty('No events', 'Events are kept only for a route that has a history, and only for that long.'),
    !history.complete && empty('Still indexing', 'The latest events may be missing.'),
  ]);
}

function row(route, event) {
  // An engine of release 0.2 does not say what it changed.
  const step = event.change ?? event.event;
  const details = [
    event.code,
    event.status && `status ${event.status}`,
    event.failure,
    event.topic && `to ${event.topic}`,
    event.occurrence && `occurrence ${number(event.occurrence)}`,
    event.attempt && `${step === 'cancelled' ? 'its waiting ' : ''}attempt ${event.attempt}`,
    event.due_at && (TIMES[step]?.(event) ?? `due ${clock(event.due_at)}`),
    event.paused && step !== 'paused' && 'paused',
  ];
  return el('tr', {},
    el('td.cut', {}, el('b', {}, visible(step))),
    el('td.cut', {}, relative(event.at, false)),
    el('td.hint', {}, clock(event.at)),
    el('td.cut', {}, visible(route)),
    el('td.cause.hint', {}, visible(details.filter(Boolean).join(', '))));
}
