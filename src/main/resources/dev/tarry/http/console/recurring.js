// The repetitions, with their last and next runs.
import {address, currentPage} from './address.js';
import {getPage} from './api.js';
import {byId, draw, el, empty, pager, panel, table} from './dom.js';
import {drawFilters} from './filters.js';
import {due, opener} from './schedule.js';
import {clock, number, relative, repetition, visible} from './text.js';

const PAGE = 25;
const COLUMNS = {Id: '18%', Route: '14%', Repeats: '22%', 'Last run': '18%', 'Next run': '18%', 'Next is number': '10%'};

export const resetRecurring = () => drawFilters(byId('recurring-filters'), ['route']);

export const refreshRecurring = panel(byId('recurring'), 'the recurring jobs', () => getPage('v1/schedules', 'schedules', {
  route: address().parameters.route, repeating: true, limit: PAGE, cursor: currentPage().cursor,
}), show);

function show({rows, cursor}) {
  const page = currentPage();
  draw(byId('recurring'), [rows, cursor, page], () => [
    rows.length > 0 ? table(COLUMNS, rows.map(row))
      : cursor ? empty('None found so far', 'Later searches on from here.')
        : empty('No recurring jobs', 'A schedule with every, cron or rrule would be here.'),
    pager(page, cursor, ['Sooner', 'Later']),
  ]);
}

function row(job) {
  const never = job.next_occurrence === 1 ? 'not yet' : 'none in its history';
  const time = (ms) => el('div.hint', {}, clock(ms));
  return el('tr', {},
    el('td', {}, opener(job)),
    el('td.cut', {}, visible(job.route_key)),
    el('td.cause', {}, repetition(job), job.zone && el('span.hint', {}, ` ${job.zone}`)),
    el('td', {}, job.last_run_at ? [relative(job.last_run_at, false), time(job.last_run_at)] : el('span.hint', {}, never)),
    el('td', {}, due(job), !job.paused && time(job.due_at)),
    el('td.cut.hint', {}, number(job.next_occurrence)));
}
