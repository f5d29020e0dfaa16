// The drawers of one dead letter and of a replay of all. Each first asks the server what a replay would lead to.
import {call, get} from './api.js';
import {letterFilter, nameOf} from './dead-letters.js';
import {contents, facts} from './detail.js';
import {announceChange, el, failure, toast} from './dom.js';
import {CANNOT_LOOK, lookFor, unknownOutcome} from './outcome.js';
import {bytesOf, clock, counted, number, visible} from './text.js';

const REPLAY = 'v1/dead-letters/replay';
const PREVIEW = 'internal/replay-preview';

export async function showLetter(drawer, {position}) {
  const load = () => get('internal/dead-letter', {position});
  const request = {letters: [position]};
  drawer.title = `Dead letter ${visible(position ?? '')}`;
  let letter;
  try {
    letter = await load();
  } catch (error) {
    drawer.report(failure('Cannot show the dead letter', error));
    return;
  }
  const expected = letter.value_omitted ? [] : await call('POST', PREVIEW, request).then(
    ({forecast}) => forecast.map(({text, reason}) => `It ${text}: ${visible(reason)}.`),
    (error) => [`What a replay would do is not known: ${error.message}.`]);
  const replay = async () => {
    try {
      const {warnings} = await call('POST', REPLAY, request);
      toast(`Sent ${nameOf(letter)} again`, warnings);
      drawer.close();
    } catch (error) {
      if (!error.mayHaveWorked) throw error;
      drawer.report(unknownOutcome(error.message, 'Looking…'));
      const {seen, shown} = await lookFor(load, (now) => now.replayed_at !== letter.replayed_at);
      const notYet = 'It is not noted as replayed, but may have been sent. Check its history before you send it again.';
      drawer.report(unknownOutcome(error.message, shown ? 'It is now noted as replayed, so it seems to have worked.' : seen ? notYet : CANNOT_LOOK));
    } finally {
      announceChange();
    }
  };
  drawer.title = nameOf(letter);
  drawer.body.append(el('div', {}, expected.map((text) => el('p.notice.doubt', {}, el('b', {}, 'If it is replayed now'), text)), describe(letter), contents(letter)));
  const question = [...expected, letter.replayed_at ? 'It has been replayed before. Send it once more?' : 'Send it again?'].join(' ');
  drawer.offer([!letter.value_omitted && {label: 'Replay', question, run: replay}], 'control');
}

function describe(letter) {
  return facts({
    Code: el('span.badge', {}, visible(letter.code || 'unknown')),
    Cause: visible(letter.message),
    Route: visible(letter.route_key ?? ''),
    When: clock(letter.time),
    Replayed: letter.replayed_at && clock(letter.replayed_at),
    Position: letter.position,
    'Read from': visible(letter.source ?? ''),
    Key: bytesOf(letter, 'key', 2000),
    'A replay': letter.input ? `checks the record against the routes that the input ${letter.input} has now, and submits it.`
      : letter.source ? 'submits the record again as it first came.' : 'delivers it once, now, and replaces nothing.',
  });
}

export function showReplayAll(drawer) {
  const filter = letterFilter();
  const status = el('p', {role: 'status'});
  const notes = el('div');
  drawer.title = 'Replay all';
  drawer.body.append(
    facts({Route: visible(filter.route ?? 'any'), Code: visible(filter.code ?? 'any'), Id: bytesOf(filter, 'id')}),
    status,
    notes,
    el('p.hint', {}, 'Letters that arrive after this count are left alone. Closing this stops the work, and it can be run again for the rest.'));
  count({drawer, status, notes, filter});
}

async function count(job) {
  const {drawer, status, notes, filter} = job;
  if (drawer.closed.aborted) return;
  drawer.offer([]);
  status.textContent = 'Counting…';
  try {
    const total = newTotal();
    await walk(PREVIEW, filter, null, total, drawer.closed, () => { status.textContent = `Counted ${number(total.replayed)} so far…`; });
    const expected = [...total.forecast.values()];
    status.textContent = `${counted(total.replayed, 'letter', 'letters')} to send.`
      + `${total.already_replayed ? ` ${number(total.already_replayed)} replayed before will be skipped.` : ''}`;
    const warnings = [...expected.map(({letters, text, reason}) => `${number(letters)} ${text}. For example: ${visible(reason)}.`), ...notReplayable(total)];
    notes.replaceChildren(...warnings.map((text) => el('p.warning', {}, text)));
    const summary = expected.map(({letters, text}) => `${number(letters)} ${text}.`);
    drawer.offer([total.replayed > 0 && {
      label: `Replay ${number(total.replayed)}`,
      question: [...summary, 'Send them again, oldest first?'].join(' '),
      stoppable: true,
      run: (signal) => replayAll(job, total.start, summary, signal),
    }], 'control');
  } catch (error) {
    status.replaceChildren(failure('Cannot count them', error));
  }
}

/** @param start the cursor of the letters that were counted */
async function replayAll(job, start, expected, signal) {
  const {drawer, status, filter} = job;
  const total = newTotal();
  const soFar = () => `Sent ${number(total.replayed)} again`;
  try {
    const isWhole = await walk(REPLAY, filter, start, total, signal, () => { status.textContent = `${soFar()} so far…`; });
    const skipped = total.already_replayed ? `, and skipped ${number(total.already_replayed)} that had been replayed` : '';
    toast(isWhole ? soFar() + skipped : `${soFar()}, and stopped before the end`, [...isWhole ? expected : [], ...notReplayable(total)]);
    drawer.close();
  } catch (error) {
    const more = `${soFar()} before that, and up to 500 more may have gone. The count is of what is not noted as replayed.`;
    drawer.report(error.mayHaveWorked ? unknownOutcome(error.message, more) : failure(`${soFar()}, and then it failed`, error));
    await count(job);
  } finally {
    announceChange();
  }
}

const newTotal = () => ({replayed: 0, already_replayed: 0, not_replayable: 0, forecast: new Map(), start: null});

const notReplayable = ({not_replayable: n}) => (n ? [`${number(n)} cannot be replayed, because they are too large or not whole, or only an admin may replay them.`] : []);

/** Adds each step to `total`. Returns whether it reached the end. */
async function walk(path, filter, start, total, signal, onStep) {
  let cursor = start;
  do {
    const step = await call('POST', path, {all: true, ...filter, cursor});
    ['replayed', 'already_replayed', 'not_replayable'].forEach((name) => { total[name] += step[name]; });
    for (const group of step.forecast ?? []) {
      const first = total.forecast.get(group.fate) ?? {...group, letters: 0};
      total.forecast.set(group.fate, {...first, letters: first.letters + group.letters});
    }
    total.start ??= step.start;
    cursor = step.cursor;
    onStep();
  } while (cursor && !signal.aborted);
  return !cursor;
}
