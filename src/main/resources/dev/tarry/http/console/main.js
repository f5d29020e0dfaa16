// Puts the views together, and keeps what is in sight fresh.
import {address} from './address.js';
import {showBulkCancel} from './bulk-cancel.js';
import {startCompose} from './compose.js';
import {refreshLetters, resetLetters, startLetters} from './dead-letters.js';
import {refreshDelayTopics} from './delay-topics.js';
import {Drawer} from './detail.js';
import {byId} from './dom.js';
import {refreshHistory} from './history.js';
import {refreshList, resetList, startList} from './list.js';
import {refreshRecurring, resetRecurring} from './recurring.js';
import {showLetter, showReplayAll} from './replay.js';
import {refreshRoutePage, resetRoutePage, startRoutePage} from './route-page.js';
import {knownRoutes, refreshRoutes, refreshRouteTable} from './routes.js';
import {showSchedule} from './schedule.js';
import {refreshFoundLetters, refreshFoundRetries, startSearch} from './search.js';
import {startSignIn} from './sign-in.js';
import {refreshHealth, refreshLetterCount, refreshStats} from './stats.js';
import {BROWSER_ZONE, tick} from './text.js';
import {drawWindows, refreshTimeline} from './timeline.js';

const POLL_MS = 2000;
const SLOW_POLL_MS = 10_000;
const hasPrefix = () => Boolean(address().parameters.id_prefix);
const refreshFigures = () => refreshRoutes().then(() => refreshStats(knownRoutes));

/** Each view runs `reset` when the address changes. What takes a scan is refreshed `seldom`, and `once` only on request. */
const VIEWS = {
  schedules: {
    reset: [resetList, drawWindows],
    often: [refreshFigures, () => hasPrefix() || refreshList(), refreshHistory, refreshFoundRetries],
    seldom: [refreshTimeline, refreshLetterCount, () => hasPrefix() && refreshList()],
    once: [refreshFoundLetters],
  },
  routes: {often: [refreshRouteTable, refreshDelayTopics]},
  route: {tab: 'routes', reset: [resetRoutePage], often: [refreshRoutePage]},
  recurring: {reset: [resetRecurring], seldom: [refreshRecurring]},
  'dead-letters': {reset: [resetLetters], once: [refreshLetters]},
};

/** Each fills a drawer. One that changes while it is open returns what refreshes it. */
const DRAWERS = {schedule: showSchedule, retry: showSchedule, letter: showLetter, 'cancel-all': showBulkCancel, 'replay-all': showReplayAll};

const shownName = () => (Object.hasOwn(VIEWS, address().view) ? address().view : 'schedules');
const run = (...parts) => Promise.all(parts.flatMap((part) => VIEWS[shownName()][part] ?? []).map((step) => step()));
const refreshView = () => run('often', 'seldom', 'once');

let shownView = null;
let drawer = null;
let refreshDrawer = null;

/** Opening or closing a drawer leaves the view behind it as it is. */
function showAddress() {
  const {view, parameters} = address();
  const key = JSON.stringify([view, parameters]);
  const isNewView = key !== shownView;
  shownView = key;
  return Promise.all([isNewView && showView(), showDrawer()]);
}

function showView() {
  const shown = shownName();
  Object.keys(VIEWS).forEach((name) => { byId(`view-${name}`).hidden = name !== shown; });
  document.querySelectorAll('nav a').forEach((tab) => { tab.ariaCurrent = tab.id === `tab-${VIEWS[shown].tab ?? shown}` ? 'page' : null; });
  run('reset');
  return refreshView();
}

function showDrawer() {
  const named = address().drawer;
  drawer?.dismiss();
  // It would cover the request for a token.
  drawer = Object.hasOwn(DRAWERS, named.open) && !byId('sign-in').open ? new Drawer() : null;
  const result = drawer && DRAWERS[named.open](drawer, named);
  refreshDrawer = typeof result === 'function' ? result : null;
  return refreshDrawer?.();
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

/** After a button's first click, another control may have taken its place. */
function ignoreSecondClick(event) {
  if (event.detail > 1 && event.target.closest('dialog button, #route-form button')) {
    event.preventDefault();
    event.stopPropagation();
  }
}

startTheme();
startSearch();
startCompose();
startList();
startLetters();
startRoutePage();
startSignIn(() => {
  shownView = null;
  showAddress();
});
byId('zone').textContent = BROWSER_ZONE;
addEventListener('click', ignoreSecondClick, {capture: true});
addEventListener('hashchange', showAddress);
addEventListener('schedules-changed', () => Promise.all([refreshView(), refreshDrawer?.()]));
setInterval(tick, 1000);

await Promise.all([refreshHealth(), showAddress()]);
poll(POLL_MS, () => Promise.all([refreshHealth(), run('often'), refreshDrawer?.()]));
poll(SLOW_POLL_MS, () => run('seldom'));
