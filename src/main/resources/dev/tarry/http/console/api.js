// Calls to the server that served this page. Paths are relative, so that a proxy may put it under a prefix.
import {authorization, refusedToken} from './sign-in.js';

const TIMEOUT_MS = 20_000;
const MAX_REQUESTS_FOR_A_PAGE = 20;

/** `status` is 0 if no answer came. */
class ApiError extends Error {
  constructor(message, status) {
    super(message);
    this.status = status;
    /** Whether a write may have taken effect all the same. Only a refusal says that it did not. */
    this.mayHaveWorked = status < 400 || status >= 500;
    /** Behind a load balancer, an engine of an older release may answer. */
    this.isUnknownPath = message.startsWith('there is no path');
  }
}

export async function send(path, options = {}) {
  try {
    return await fetch(path, {...options, signal: AbortSignal.timeout(TIMEOUT_MS)});
  } catch {
    throw new ApiError((options.method ?? 'GET') === 'GET' ? 'the server does not answer' : 'no answer came', 0);
  }
}

/** A body that is a string is sent as JSON Lines. Nothing is ever sent a second time. */
export async function call(method, path, body) {
  const headers = authorization();
  if (body) headers['Content-Type'] = typeof body === 'string' ? 'application/x-ndjson' : 'application/json';
  const response = await send(path, {method, headers, body: typeof body === 'string' ? body : body && JSON.stringify(body)});
  const answer = await response.json().catch(() => null);
  if (response.ok && answer) return answer;
  if (response.status === 401) refusedToken(headers.Authorization);
  const fallback = response.ok ? 'the answer was cut short' : `the server answered with status ${response.status}`;
  throw new ApiError(answer?.message ?? fallback, response.status);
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

/** What is pending with this route and id, or null. */
export const lookUp = async (named) => (await get('v1/schedules', {route: named.route_key, ...idOf(named)})).schedules[0] ?? null;

/** Acts on one schedule, and waits for the engine. Its route and id go in the query, because browsers and proxies rewrite paths. */
export async function callOnSchedule(schedule, {method, suffix = '', options, body}) {
  try {
    const parameters = {route: schedule.route_key, ...idOf(schedule), ...options, wait: true};
    return await call(method, `v1/routes/-/schedule${suffix}?${query(parameters)}`, body);
  } catch (error) {
    // An engine of release 0.1 takes the id only in the path, and would ignore the options.
    if (!error.isUnknownPath || options) throw error;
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
