// Calls to the server that served this page. Paths are relative, so that a proxy may put it under a prefix.
import {byId} from './dom.js';

const TIMEOUT_MS = 20_000;
const MAX_REQUESTS_FOR_A_PAGE = 20;
let dismissed = false;

export async function send(path, options = {}) {
  try {
    return await fetch(path, {...options, signal: AbortSignal.timeout(TIMEOUT_MS)});
  } catch {
    throw new Error('the server does not answer');
  }
}

export function authorization() {
  const token = sessionStorage.getItem('token');
  return token ? {Authorization: `Bearer ${String.fromCharCode(...new TextEncoder().encode(token))}`} : {};
}

/** A body that is a string is sent as JSON Lines. */
export async function call(method, path, body) {
  const token = sessionStorage.getItem('token');
  const headers = authorization();
  if (body) headers['Content-Type'] = typeof body === 'string' ? 'application/x-ndjson' : 'application/json';
  const response = await send(path, {method, headers, body: typeof body === 'string' ? body : body && JSON.stringify(body)});
  const answer = await response.json().catch(() => null);
  if (response.ok && answer) return answer;
  if (response.status === 401 && !dismissed && token === sessionStorage.getItem('token')) askForToken(Boolean(token));
  throw new Error(answer?.message ?? `the server answered with status ${response.status}`);
}

const query = (parameters) => new URLSearchParams(Object.entries(parameters).filter(([, value]) => value != null));

export const get = (path, parameters = {}) => call('GET', `${path}?${query(parameters)}`);

/** A filtered page may be empty and still have a cursor, so this asks again, some times, until it has `limit` rows. */
export async function getPage(path, field, parameters) {
  const rows = [];
  let {cursor} = parameters;
  for (let asked = 0; asked < MAX_REQUESTS_FOR_A_PAGE && rows.length < parameters.limit; asked++) {
    const page = await get(path, {...parameters, limit: parameters.limit - rows.length, cursor});
    rows.push(...page[field]);
    cursor = page.cursor;
    if (!cursor) break;
  }
  return {rows, cursor};
}

export const callOnRoute = (method, route, body) => call(method, `v1/routes/-?${query({route})}`, body);

export const idOf = (schedule) => (schedule.id_base64 ? {id_base64: schedule.id_base64} : {id: schedule.id});

/** Acts on one schedule, and waits for the engine. Its route and id go in the query, because browsers and proxies rewrite paths. */
export async function callOnSchedule(method, schedule, suffix, body) {
  try {
    return await call(method, `v1/routes/-/schedule${suffix}?${query({route: schedule.route_key, ...idOf(schedule), wait: true})}`, body);
  } catch (error) {
    // Behind a load balancer, an engine of version 0.1.0 may answer. It takes the id only in the path.
    if (!error.message.startsWith('there is no path')) throw error;
    return call(method, schedulePath(schedule) + suffix, body);
  }
}

function schedulePath(schedule) {
  const bytes = schedule.id_base64 && atob(schedule.id_base64);
  // A proxy could turn such a name into that of another schedule.
  if ([bytes ?? schedule.id, schedule.route_key].some((name) => name.includes('/') || name === '.' || name === '..')) {
    throw new Error('this engine is too old to take such an id or route from a browser; upgrade it');
  }
  const id = bytes
    ? [...bytes].map((c) => `%${c.charCodeAt(0).toString(16).padStart(2, '0')}`).join('')
    : encodeURIComponent(schedule.id);
  return `v1/routes/${encodeURIComponent(schedule.route_key)}/schedules/${id}`;
}

function askForToken(refused) {
  byId('token-change').hidden = false;
  byId('sign-in-reason').textContent = refused
    ? 'That token is wrong or has been withdrawn.'
    : 'It is kept in this tab only, and decides which routes you see.';
  if (!byId('sign-in').open) byId('sign-in').showModal();
}

export function startTokens(onToken) {
  const form = byId('sign-in-form');
  byId('token-change').hidden = !sessionStorage.getItem('token');
  byId('token-change').onclick = () => askForToken(false);
  byId('sign-in').oncancel = () => { dismissed = true; };
  form.onsubmit = (event) => {
    event.preventDefault();
    sessionStorage.setItem('token', form.elements.token.value.trim());
    dismissed = false;
    form.reset();
    byId('sign-in').close();
    onToken();
  };
}
