// Numbers, times and bytes as people read them.
import {el} from './dom.js';

const UNITS = [['d', 86_400_000], ['h', 3_600_000], ['m', 60_000], ['s', 1000]];
const UNSEEN = /(?![\t\n])[\p{Cc}\u202a-\u202e\u2066-\u2069]/gu;

export const BROWSER_ZONE = Intl.DateTimeFormat().resolvedOptions().timeZone;

export const number = (n) => n.toLocaleString('en-US');

export const counted = (n, one, many) => `${number(n)} ${n === 1 ? one : many}`;

/** The two largest units: 1h 30m. */
export function span(ms) {
  const first = UNITS.findIndex(([, size]) => ms >= size);
  if (first < 0) return `${Math.round(ms)} ms`;
  const [[unit, size], smaller] = UNITS.slice(first);
  const rest = smaller ? Math.floor((ms % size) / smaller[1]) : 0;
  return `${Math.floor(ms / size)}${unit}${rest ? ` ${rest}${smaller[0]}` : ''}`;
}

/** In the browser's zone, unless another is named. It is for a field, whose label names the zone. */
export const localTime = (ms, timeZone) => new Date(ms).toLocaleString('sv-SE', {timeZone});

/** The same with its offset, 2030-01-01 09:00:00 UTC+1, since it may be read out to someone in another zone. */
export function clock(ms, zone) {
  const timeZone = known(zone);
  const offset = new Date(ms).toLocaleString('en-US', {timeZone, timeZoneName: 'shortOffset'}).split('GMT')[1];
  return `${localTime(ms, timeZone)} UTC${offset === '+0' ? '' : offset}`;
}

export const weekday = (ms, zone) => new Date(ms).toLocaleDateString('en-US', {weekday: 'long', timeZone: known(zone)});

/** The server knows some zones that the browser does not. */
function known(timeZone) {
  try {
    return timeZone && new Intl.DateTimeFormat('en-US', {timeZone}).resolvedOptions().timeZone;
  } catch {
    return 'UTC';
  }
}

/** A due time, and how far off it is. */
export const moment = (ms) => el('span', {}, `${clock(ms)}, `, relative(ms));

/** A node that `tick` keeps up to date. A due time that has passed is marked. */
export function relative(ms, isDue = true) {
  return update(el('span', {'data-at': ms, 'data-due': isDue}));
}

export const tick = () => document.querySelectorAll('[data-at]').forEach(update);

function update(node) {
  const ahead = Number(node.dataset.at) - Date.now();
  const text = Math.abs(ahead) < 1000 ? 'now' : ahead > 0 ? `in ${span(ahead)}` : `${span(-ahead)} ago`;
  if (node.textContent !== text) node.textContent = text;
  node.classList.toggle('late', node.dataset.due === 'true' && ahead < -3000);
  return node;
}

/** Spells out the characters that would hide, or turn the text around them backwards. */
export const visible = (text) => text.replace(UNSEEN, (c) => `\\u${c.charCodeAt(0).toString(16).padStart(4, '0')}`);

/** A field that comes as `name` or as `name_base64`: its text, or its hex if it is binary. Null if it has no value. */
export function bytesOf(object, name, most = 20_000) {
  const cut = (text) => (text.length > most ? `${text.slice(0, most)}…` : text);
  if (object[name] != null) return cut(visible(object[name]));
  if (object[`${name}_base64`] == null) return null;
  const bytes = Uint8Array.from(atob(object[`${name}_base64`]), (c) => c.charCodeAt(0));
  try {
    return cut(visible(new TextDecoder('utf-8', {fatal: true, ignoreBOM: true}).decode(bytes)));
  } catch {
    return cut(`0x${[...bytes.subarray(0, most)].map((b) => b.toString(16).padStart(2, '0')).join('')}`);
  }
}

export function repetition({cron, cron_dialect: dialect, rrule, every}) {
  if (cron) return dialect && dialect !== 'crontab' ? `${cron} (${dialect})` : cron;
  if (rrule) return visible(rrule);
  const months = Number(/^(\d+) months?$/.exec(every)?.[1]);
  if (!months) return every ? `every ${every}` : '';
  const [count, unit] = months % 12 === 0 ? [months / 12, 'year'] : [months, 'month'];
  return count === 1 ? `every ${unit}` : `every ${count} ${unit}s`;
}
