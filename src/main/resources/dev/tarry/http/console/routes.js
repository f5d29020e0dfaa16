// The routes with their counts and state: beside the schedules, where choosing one filters them, and as a view.
import {address, linkTo, setFilter} from './address.js';
import {get} from './api.js';
import {byId, draw, el, empty, panel, table} from './dom.js';
import {clock, number, relative, visible} from './text.js';

const COLUMNS = {Route: '19%', State: '10%', Pending: '9%', Overdue: '8%', Retrying: '8%', 'Next due': '11%', Rate: '8%', Reason: '27%'};

/** The latest answer, or null if there was none. */
export let knownRoutes = null;

export const stateBadge = ({state = 'ok'}) => el(`span.badge.${state}`, {}, state);

export const overdueOf = (route) => (route.overdue == null ? '' : `${number(route.overdue)}${route.overdue_capped ? '+' : ''}`);

async function load() {
  try {
    knownRoutes = (await get('v1/routes')).routes;
    return knownRoutes;
  } catch (error) {
    knownRoutes = null;
    throw error;
  }
}

const none = () => empty('No routes yet', 'The first schedule on a route creates it.');

export const refreshRoutes = panel(byId('routes'), 'the routes', load, (routes) => {
  const top = Math.max(1, ...routes.map((route) => route.pending));
  const chosen = address().parameters.route;
  const shown = routes.map(({route_key, topic, pending, state}) => ({route_key, topic, pending, state}));
  draw(byId('routes'), [shown, chosen], () => (shown.length === 0 ? none() : shown.map((route) => el('button.route', {
    type: 'button',
    title: `Delivers to ${route.topic}`,
    'aria-pressed': route.route_key === chosen,
    'data-key': route.route_key,
    onclick: () => setFilter({route: route.route_key === chosen ? null : route.route_key}),
  },
  el('span.cut', {}, visible(route.route_key)),
  el('span.hint', {}, route.state && route.state !== 'ok' && [stateBadge(route), ' '], number(route.pending)),
  route.pending > 0 && el('i', {style: {width: `${(100 * route.pending) / top}%`}})))));
});

export const refreshRouteTable = panel(byId('route-table'), 'the routes', load, (routes) => {
  draw(byId('route-table'), routes, () => (routes.length === 0 ? none() : table(COLUMNS, routes.map((route) => el('tr', {},
    el('td.cut', {}, el('a', {href: linkTo('route', {route: route.route_key}), 'data-key': route.route_key}, visible(route.route_key))),
    el('td', {}, stateBadge(route)),
    el('td', {}, number(route.pending)),
    el('td', {}, overdueOf(route)),
    el('td', {}, route.retrying > 0 ? el('a', {href: linkTo('', {route: route.route_key, state: 'retrying'})}, number(route.retrying)) : route.retrying ?? '–'),
    el('td.cut', {title: route.next_due_at ? clock(route.next_due_at) : ''}, route.next_due_at && relative(route.next_due_at)),
    el('td', {}, route.rate),
    el('td.cause', {}, visible(route.reason ?? route.note ?? '')))))));
});
