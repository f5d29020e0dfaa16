// What to say when a write got no answer: that its outcome is not known, and what a look at the server shows.
import {el} from './dom.js';

const LOOKS = 6;
const LOOK_PAUSE_MS = 400;

/** Loads until `shows` accepts the result, for a few seconds. `seen` is the last result, and undefined if there was none. */
export async function lookFor(load, shows) {
  let seen;
  for (let look = 0; look < LOOKS; look++) {
    if (look > 0) await new Promise((resolve) => { setTimeout(resolve, LOOK_PAUSE_MS); });
    try {
      seen = await load();
    } catch (error) {
      // Each further try could take as long as a time-out.
      if (error.status === 0) break;
      continue;
    }
    if (shows(seen)) return {seen, shown: true};
  }
  return {seen, shown: false};
}

export const NOT_CONFIRMED = 'Kafka has the request, but no engine has confirmed it';

export const CANNOT_LOOK = 'The server could not be asked what it has now. Look before you send it again.';

export function unknownOutcome(cause, finding) {
  return el('p.notice.doubt', {role: 'alert'},
    el('b', {}, 'The outcome is not known'), `${cause[0].toUpperCase()}${cause.slice(1)}. `, finding);
}
