// Puts the views together, and keeps the one in sight fresh.
import {startTokens} from './api.js';
import {startCompose} from './compose.js';
import {byId} from './dom.js';
import {showNewestLetters} from './dead-letters.js';
import {refreshList, setFilter} from './list.js';
import {knownRoutes, refreshRoutes} from './routes.js';
import {refreshHealth, refreshStats} from './stats.js';
import {tick} from './text.js';
import {drawWindows, refreshTimeline} from './timeline.js';

const POLL_MS = 2000;
const TIMELINE_POLL_MS = 10_000;
/** A write is answered once Kafka has it, a moment before the engine has read it. */
const SETTLE_MS = 400;

const showsLetters = () => location.hash === '#dead-letters';
const refreshSchedules = () => Promise.all([refreshRoutes(), refreshList(), refreshTimeline()]);

function showView() {
  for (const [name, shown] of [['schedules', !showsLetters()], ['letters', showsLetters()]]) {
    byId(`view-${name}`).hidden = !shown;
    if (shown) byId(`tab-${name}`).setAttribute('aria-current', 'page');
    else byId(`tab-${name}`).removeAttribute('aria-current');
  }
  return showsLetters() ? showNewestLetters() : refreshSchedules();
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
    location.hash = '';
    setFilter({id: input.value || null, route: null, from: null});
    byId('list').scrollIntoView({block: 'nearest'});
  };
  input.oninput = () => input.value || setFilter({id: null});
  byId('from').onchange = ({target}) => setFilter({from: target.value ? new Date(target.value).getTime() : null}, true);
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
startTokens(showView);
drawWindows();
byId('letters-refresh').onclick = showNewestLetters;
addEventListener('hashchange', showView);
addEventListener('filter-changed', refreshSchedules);
addEventListener('schedules-changed', () => setTimeout(refreshSchedules, SETTLE_MS));
setInterval(tick, 1000);

await Promise.all([refreshHealth(), showView()]);
await refreshStats(knownRoutes);
poll(POLL_MS, async () => {
  await refreshHealth();
  if (showsLetters()) return;
  await Promise.all([refreshRoutes(), refreshList()]);
  await refreshStats(knownRoutes);
});
poll(TIMELINE_POLL_MS, async () => showsLetters() || refreshTimeline());
