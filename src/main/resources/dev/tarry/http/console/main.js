// Puts the views together, and keeps the one in sight fresh.
import {address, linkTo, setFilter} from './address.js';
import {startTokens} from './api.js';
import {startCompose} from './compose.js';
import {refreshLetters, resetLetters, startLetters} from './dead-letters.js';
import {refreshDelayTopics} from './delay-topics.js';
import {byId} from './dom.js';
import {refreshHistory} from './history.js';
import {refreshList, resetList, startList} from './list.js';
import {refreshRecurring, resetRecurring} from './recurring.js';
import {refreshRoutePage, resetRoutePage, startRoutePage} from './route-page.js';
import {knownRoutes, refreshRoutes, refreshRouteTable} from './routes.js';
import {refreshHealth, refreshLetterCount, refreshStats} from './stats.js';
import {tick} from './text.js';
import {drawWindows, refreshTimeline} from './timeline.js';

const POLL_MS = 2000;
const SLOW_POLL_MS = 10_000;
const hasPrefix = () => Boolean(address().parameters.id_prefix);

/** Each view runs `reset` when the address changes. What takes a scan is refreshed `seldom`, and `once` only on request. */
const VIEWS = {
  schedules: {
    reset: [resetList, drawWindows],
    often: [() => refreshRoutes().then(() => refreshStats(knownRoutes)), () => hasPrefix() || refreshList(), refreshHistory],
    seldom: [refreshTimeline, refreshLetterCount, () => hasPrefix() && refreshList()],
  },
  routes: {often: [refreshRouteTable, refreshDelayTopics]},
  route: {tab: 'routes', reset: [resetRoutePage], often: [refreshRoutePage]},
  recurring: {reset: [resetRecurring], seldom: [refreshRecurring]},
  'dead-letters': {reset: [resetLetters], once: [refreshLetters]},
};

const shownName = () => (Object.hasOwn(VIEWS, address().view) ? address().view : 'schedules');
const run = (...parts) => Promise.all(parts.flatMap((part) => VIEWS[shownName()][part] ?? []).map((step) => step()));
const refreshView = () => run('often', 'seldom', 'once');

function showView() {
  const shown = shownName();
  Object.keys(VIEWS).forEach((name) => { byId(`view-${name}`).hidden = name !== shown; });
  document.querySelectorAll('nav a').forEach((tab) => { tab.ariaCurrent = tab.id === `tab-${VIEWS[shown].tab ?? shown}` ? 'page' : null; });
  byId('detail').close();
  run('reset');
  return refreshView();
}

/** The next round starts only after this one ends, so a slow server is never asked faster than it answers. */
function poll(pauseMs, round) {
  setTimeout(async () => {
    if (!document.hidden && !byId('sign-in').open) await round().catch(reportError);
    poll(pauseMs, round);
  }, pauseMs);
}

function startTheme() {
  const system = matchMedia('(prefers-color-scheme: dark)');
  const apply = () => {
    const theme = localStorage.getItem('theme') ?? (system.matches ? 'dark' : 'light');
    document.documentElement.dataset.theme = theme;
    byId('theme').textContent = theme === 'dark' ? 'Light' : 'Dark';
  };
  system.onchange = apply;
  byId('theme').onclick = () => {
    localStorage.setItem('theme', byId('theme').textContent.toLowerCase());
    apply();
  };
  apply();
}

function startSearch() {
  const input = byId('search').elements.wanted;
  byId('search').onsubmit = (event) => {
    event.preventDefault();
    location.hash = linkTo('', {id: input.value});
    byId('list').scrollIntoView({block: 'nearest'});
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

startTheme();
startSearch();
startCompose();
startList();
startLetters();
startRoutePage();
startTokens(showView);
addEventListener('hashchange', showView);
addEventListener('schedules-changed', refreshView);
setInterval(tick, 1000);

await Promise.all([refreshHealth(), showView()]);
poll(POLL_MS, () => Promise.all([refreshHealth(), run('often')]));
poll(SLOW_POLL_MS, () => run('seldom'));
