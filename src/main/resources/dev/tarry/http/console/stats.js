// Health, and the live figures of the whole installation for the token's routes.
import {linkTo} from './address.js';
import {get, send} from './api.js';
import {byId, draw, el} from './dom.js';
import {authorization} from './sign-in.js';
import {counted, number, span} from './text.js';

const KEPT = 40;
const NOTABLE_LAG_MS = 2000;
const NOT_KNOWN = 'not known';
const OLD_ENGINE = 'not known: an older engine runs';
const earlier = {};

export async function refreshHealth() {
  const badge = byId('health');
  const response = await send('health/ready', {headers: authorization()}).catch(() => null);
  const detail = (await response?.json().catch(() => null))?.detail ?? '';
  const text = !response || (!response.ok && !detail) ? 'No answer' : !response.ok ? `Not ready: ${detail}`
    : detail.startsWith('catching up') ? 'Ready, catching up' : 'Ready';
  badge.title = detail;
  if (badge.textContent !== text) badge.textContent = text;
  badge.classList.toggle('up', Boolean(response?.ok));
}

export function describeLag(status) {
  if (status?.input_lag_ms >= NOTABLE_LAG_MS) return `new schedules wait ${span(status.input_lag_ms)}`;
  const input = status?.inputs?.find((each) => each.problem || each.lag_ms >= NOTABLE_LAG_MS);
  return input && (input.problem ?? `schedules from the input ${input.label} wait ${span(input.lag_ms)}`);
}

/** The figures come from two sources, at different rates. There is none for dead letters if the token may not see them. */
let figures = [];
let letters = null;
/** Asking often with a token that may not count them would only fill the audit log. */
const ASK_AGAIN_MS = 600_000;
let forbidden = null;

export async function refreshLetterCount() {
  const sent = authorization().Authorization;
  if (forbidden && forbidden.sent === sent && Date.now() < forbidden.until) return;
  const count = await get('v1/dead-letters/count').catch((error) => {
    if (error.status === 403) forbidden = {sent, until: Date.now() + ASK_AGAIN_MS};
    return error.status === 401 || error.status === 403 ? null : {};
  });
  letters = count && {
    name: 'Dead letters', value: count.not_replayed, more: !count.complete, alarming: true, href: '#dead-letters',
    note: count.total == null ? NOT_KNOWN : 'not replayed yet',
  };
  drawFigures();
}

/** `routes` is null when they could not be read. */
export async function refreshStats(routes) {
  const [activity, status] = await Promise.all([
    get('internal/activity').catch((error) => ({problem: error.status === 409 || error.isUnknownPath ? OLD_ENGINE : NOT_KNOWN})),
    get('v1/status').catch(() => null),
  ]);
  // An engine before 0.3 does not list the permissions, and takes no token that lacks one.
  if (status?.can) document.body.dataset.cannot = ['schedule', 'control'].filter((each) => !status.can.includes(each)).join(' ');
  figures = [...counts(routes, activity.problem === OLD_ENGINE), ...rates(activity, describeLag(status))];
  for (const {name, value} of figures) {
    earlier[name] = [...(earlier[name] ?? []), value].filter(Number.isFinite).slice(-KEPT);
  }
  drawFigures();
}

function drawFigures() {
  if (figures.length > 0) draw(byId('stats'), [figures, letters, earlier], () => [...figures, letters].filter(Boolean).map(card));
}

function card({name, value, format = number, more, note, alarming, href, isNews}) {
  return el(href ? 'a.stat' : 'div.stat', {'data-key': name, ...href && {href}},
    el('span.hint', {}, name),
    el(alarming && value > 0 ? 'b.late' : 'b', {}, value == null ? '–' : `${format(value)}${more ? '+' : ''}`),
    el(isNews ? 'span.hint.news' : 'span.hint.note', {}, note),
    sparkline(earlier[name] ?? []));
}

/** An engine of release 0.2 does not count its retries. */
function counts(routes, hasOldEngine) {
  if (!routes) return ['Pending', 'Overdue', 'Retrying'].map((name) => ({name, note: NOT_KNOWN}));
  const sum = (field, some = routes) => (some.every((route) => route[field] != null) ? some.reduce((total, route) => total + route[field], 0) : null);
  const held = (state) => sum('overdue', routes.filter((route) => route.state === state));
  const causes = [[held('paused'), 'on paused routes'], [held('limited'), 'behind a rate'], [held('unavailable'), 'on unavailable routes']]
    .filter(([count]) => count > 0).map(([count, cause]) => `${number(count)} ${cause}`);
  const retrying = hasOldEngine ? null : sum('retrying');
  return [
    {name: 'Pending', value: sum('pending'), note: `on ${counted(routes.length, 'route', 'routes')}`},
    {
      name: 'Overdue', value: sum('overdue'), more: routes.some((route) => route.overdue_capped), alarming: true,
      note: causes.join(', ') || 'over a second late', href: '#routes',
    },
    {name: 'Retrying', value: retrying, note: retrying == null ? OLD_ENGINE : 'retries and replays', href: linkTo('', {state: 'retrying'})},
  ];
}

function rates({problem, seconds, accepted, lateness = [], edges_ms: edges, partial}, lag) {
  const delivered = lateness.reduce((total, count) => total + count, 0);
  const rate = (name, count, news) => ({
    name, value: problem ? null : count / seconds, note: news || (problem ?? `${partial ? 'at least, ' : ''}in the last ${seconds}s`), isNews: Boolean(news),
    format: (n) => `${n < 10 ? n.toFixed(1) : number(Math.round(n))}/s`,
  });
  /** The upper edge of the bucket that holds this share of the deliveries. */
  const quantile = (share) => {
    let below = 0;
    return edges[lateness.findIndex((count) => (below += count) >= share * delivered)] ?? Infinity;
  };
  const within = (ms) => (ms === Infinity ? `> ${span(edges.at(-1))}` : `≤ ${span(ms)}`);
  return [rate('Accepted', accepted, lag), rate('Delivered', delivered), {
    name: 'Lateness, p99', value: delivered > 0 ? quantile(0.99) : null, format: within,
    note: problem ?? (delivered > 0 ? `median ${within(quantile(0.5))}` : 'no recent delivery'),
  }];
}

function sparkline(values) {
  const top = Math.max(...values);
  // A line that does not move says nothing.
  if (values.length < 3 || Math.min(...values) > 0.99 * top || top === 0) return null;
  const make = (tag) => document.createElementNS('http://www.w3.org/2000/svg', tag);
  const line = make('polyline');
  line.setAttribute('points', values.map((value, i) => `${i / (values.length - 1)},${1 - value / top}`).join(' '));
  const svg = make('svg');
  svg.setAttribute('viewBox', '0 0 1 1');
  svg.setAttribute('preserveAspectRatio', 'none');
  svg.setAttribute('aria-hidden', 'true');
  svg.append(line);
  return svg;
}
