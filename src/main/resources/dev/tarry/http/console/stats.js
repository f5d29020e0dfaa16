// Health and the live figures. Rates and lateness are differences between readings of this instance's /metrics.
import {authorization, get, send} from './api.js';
import {byId, draw, el} from './dom.js';
import {number, span} from './text.js';

const KEPT = 40;
const SMOOTHED = 5;
const NOTABLE_LAG_MS = 2000;
const readings = [];
const history = {};

export async function refreshHealth() {
  const badge = byId('health');
  const response = await send('health/ready', {headers: authorization()}).catch(() => null);
  const detail = (await response?.json().catch(() => null))?.detail ?? '';
  const text = !response ? 'No answer' : !response.ok ? `Not ready: ${detail}`
    : detail.startsWith('catching up') ? 'Ready, catching up' : 'Ready';
  badge.title = detail;
  if (badge.textContent !== text) badge.textContent = text;
  badge.classList.toggle('up', Boolean(response?.ok));
}

/** Null where the token is not an admin's, or there is no answer. */
let letters = null;

export async function refreshLetterCount() {
  letters = await get('v1/dead-letters/count').catch(() => null);
}

/** `routes` is null when they could not be read. */
export async function refreshStats(routes) {
  const now = await read().catch(() => null);
  // After a gap or a restart, the earlier readings say nothing about now.
  const last = readings.at(-1);
  if (!now || (last && (now.at - last.at > 15_000 || now.delivered < last.delivered))) readings.length = 0;
  if (now) readings.push(now);
  if (readings.length > SMOOTHED) readings.shift();
  const then = readings.length > 1 ? readings[0] : null;
  const rate = (name) => (then ? Math.max(0, ((now[name] - then[name]) * 1000) / (now.at - then.at)) : null);
  const perSecond = (n) => `${n < 10 ? n.toFixed(1) : number(Math.round(n))}/s`;
  const within = (ms) => (ms === Infinity ? 'off the scale' : `≤ ${span(ms)}`);
  const median = then && quantile(then, now, 0.5);
  const figures = [
    ['Pending', routes && routes.reduce((sum, route) => sum + route.pending, 0), number,
      routes ? `on ${number(routes.length)} ${routes.length === 1 ? 'route' : 'routes'}, all instances` : 'not known'],
    ['Overdue', now?.overdue, number, 'on this instance'],
    ['Accepted', rate('accepted'), perSecond,
      now?.lagMs >= NOTABLE_LAG_MS ? `new schedules wait ${span(now.lagMs)}` : 'on this instance'],
    ['Delivered', rate('delivered'), perSecond, 'on this instance'],
    ['Lateness, p99', then && quantile(then, now, 0.99), within,
      median != null ? `median ${within(median)}` : then ? 'no recent delivery' : 'on this instance'],
  ];
  for (const [name, value] of figures) {
    history[name] = [...(history[name] ?? []), value].filter(Number.isFinite).slice(-KEPT);
  }
  draw(byId('stats'), [figures, history, letters], () => figures.map(([name, value, format, note]) => el('div.stat', {},
    el('span.hint', {}, name),
    el(name === 'Overdue' && value > 0 ? 'b.late' : 'b', {}, value == null ? '–' : format(value)),
    el('span.hint', {}, note),
    sparkline(history[name]))).concat(letters && el('a.stat', {href: '#dead-letters', id: 'letter-count'},
    el('span.hint', {}, 'Dead letters'),
    el(letters.not_replayed > 0 ? 'b.late' : 'b', {}, `${number(letters.not_replayed)}${letters.complete ? '' : '+'}`),
    el('span.hint', {}, 'not replayed yet'))));
}

async function read() {
  const response = await send('metrics');
  if (!response.ok) return null;
  const sums = {};
  const buckets = new Map();
  for (const [, name, labels, value] of (await response.text()).matchAll(/^tarry_(\w+)(\{.*\})? (\S+)$/gm)) {
    sums[name] = (sums[name] ?? 0) + Number(value);
    if (name === 'delivery_lateness_seconds_bucket') {
      const edgeMs = Number(labels.match(/le="([^"]+)"/)[1].replace('+Inf', 'Infinity')) * 1000;
      buckets.set(edgeMs, (buckets.get(edgeMs) ?? 0) + Number(value));
    }
  }
  return {
    at: performance.now(),
    accepted: sums.schedules_accepted_total ?? 0,
    delivered: sums.deliveries_total ?? 0,
    overdue: sums.schedules_overdue,
    lagMs: sums.input_lag_seconds * 1000,
    buckets,
  };
}

/** The upper edge of the bucket that holds this share of the deliveries between two readings. */
function quantile(then, now, share) {
  const grown = (edge) => (now.buckets.get(edge) ?? 0) - (then.buckets.get(edge) ?? 0);
  const edges = [...now.buckets.keys()].sort((a, b) => a - b);
  return grown(Infinity) > 0 ? edges.find((edge) => grown(edge) >= share * grown(Infinity)) : null;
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
