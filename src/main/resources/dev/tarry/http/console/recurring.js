// The repetitions, with their last and next runs.
import {address} from './address.js';
import {getPage} from './api.js';
import {byId, draw, el, empty, pager, panel, table} from './dom.js';
import {due, opener} from './schedule.js';
import {clock, number, relative, repetition, visible} from './text.js';

const PAGE = 25;
const COLUMNS = {Id: '21%', Route: '15%', Repeats: '27%', 'Last run': '13%', 'Next run': '13%', 'Next is number': '11%'};
const cursors = [];

export function resetRecurring() {
  cursors.length = 0;
}

export const refreshRecurring = panel(byId('recurring'), 'the recurring jobs', () => getPage('v1/schedules', 'schedules', {
  route: address().parameters.route, repeating: true, limit: PAGE, cursor: cursors.at(-1),
}), show);

function show(page) {
  draw(byId('recurring'), [page, cursors], () => [
    page.rows.length > 0 ? table(COLUMNS, page.rows.map(row))
      : page.cursor ? empty('None found so far', 'Later searches on from here.')
        : empty('No recurring jobs', 'A schedule with every, cron or rrule would be here.'),
    pager(cursors, page.cursor, ['Sooner', 'Later'], refreshRecurring),
  ]);
}

function row(job) {
  const never = job.next_occurrence === 1 ? 'not yet' : 'not in its history';
  return el('tr', {},
    el('td', {}, opener(job)),
    el('td.cut', {}, visible(job.route_key)),
    el('td.cause', {}, repetition(job), job.zone && el('span.hint', {}, ` ${job.zone}`)),
    el('td.cut', job.last_run_at ? {title: clock(job.last_run_at)} : {}, job.last_run_at ? relative(job.last_run_at, false) : el('span.hint', {}, never)),
    el('td.cut', {title: clock(job.due_at)}, due(job)),
    el('td.cut.hint', {}, number(job.next_occurrence)));
}
