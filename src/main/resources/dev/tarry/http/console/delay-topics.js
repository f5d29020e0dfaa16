// The pairs of the setting delay.topics, below the routes. With none, nothing shows.
import {get} from './api.js';
import {byId, draw, el, panel, table} from './dom.js';
import {stateBadge} from './routes.js';
import {number, span, visible} from './text.js';

const COLUMNS = {Source: '17%', Target: '17%', Delay: '9%', State: '11%', Waiting: '10%', Overdue: '10%', Reason: '26%'};

export const refreshDelayTopics = panel(byId('delay-topics'), 'the delay topics', () => get('v1/delay-topics'), ({delay_topics: pairs}) => {
  byId('delay-topics-card').hidden = pairs.length === 0;
  draw(byId('delay-topics'), pairs, () => table(COLUMNS, pairs.map((pair) => el('tr', {},
    el('td.cut', {}, pair.source),
    el('td.cut', {}, pair.target),
    el('td', {}, span(pair.delay_ms)),
    el('td', {}, stateBadge(pair)),
    el('td', {}, pair.backlog != null && number(pair.backlog)),
    el('td', {}, pair.overdue_ms >= 1000 && span(pair.overdue_ms)),
    el('td.cause', {}, visible(pair.reason ?? ''))))));
});
