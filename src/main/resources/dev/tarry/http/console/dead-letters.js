// Dead letters, newest first, with their cause and a way to send them again.
import {address, setFilter} from './address.js';
import {call, getPage} from './api.js';
import {contents, facts, showDrawer} from './detail.js';
import {byId, draw, el, empty, pager, panel, table, toast} from './dom.js';
import {bytesOf, clock, number, relative, visible} from './text.js';

const PAGE = 20;
const COLUMNS = {Id: '15%', Route: '14%', When: '10%', Code: '13%', Cause: '39%', Action: '9%'};
const FILTERS = ['route', 'code'];
const cursors = [];
const filter = () => Object.fromEntries(FILTERS.map((name) => [name, address().parameters[name]]));

export function startLetters() {
  FILTERS.forEach((name) => { byId(`letters-${name}`).onchange = ({target}) => setFilter({[name]: target.value}); });
  byId('letters-refresh').onclick = () => { resetLetters(); refreshLetters(); };
  byId('replay-all').onclick = showReplayAll;
}

export function resetLetters() {
  cursors.length = 0;
  FILTERS.forEach((name) => { byId(`letters-${name}`).value = filter()[name] ?? ''; });
}

export const refreshLetters = panel(byId('letters'), 'the dead letters',
  () => getPage('v1/dead-letters', 'dead_letters', {...filter(), limit: PAGE, cursor: cursors.at(-1)}), show);

function show(page) {
  const narrowed = cursors.length || page.cursor || Object.values(filter()).some(Boolean);
  draw(byId('letters'), [page, cursors, narrowed], () => [
    page.rows.length === 0
      ? empty(narrowed ? 'None here' : 'No dead letters', 'A record that is refused, or a delivery that fails for good, would be here.')
      : table(COLUMNS, page.rows.map(row)),
    pager(cursors, page.cursor, ['Newer', 'Older'], refreshLetters),
  ]);
}

function showReplayAll() {
  const {route, code} = filter();
  const status = el('p', {role: 'status'}, 'Letters that have been replayed before are skipped. Closing this stops it.');
  const replay = async () => {
    let [replayed, skipped, failed, cursor] = [0, 0, 0, null];
    do {
      const step = await call('POST', 'v1/dead-letters/replay', {all: true, route, code, cursor});
      [replayed, skipped, failed, cursor] = [replayed + step.replayed, skipped + step.already_replayed, failed + step.not_replayable, step.cursor];
      status.textContent = `Replayed ${number(replayed)} so far…`;
    } while (cursor && byId('detail').open && status.isConnected);
    toast(`Replayed ${number(replayed)}, and skipped ${number(skipped)} that had been replayed`,
      failed ? [`${number(failed)} cannot be replayed, because they are too large or are not whole.`] : []);
    await refreshLetters();
  };
  showDrawer('Replay all', 'replay-all', [facts({Route: visible(route ?? 'any'), Code: visible(code ?? 'any')}), status],
    [['Replay them', 'Send them again, oldest first?', replay]]);
}

const nameOf = (letter) => bytesOf(letter, 'id', 512) || `(letter ${letter.position})`;

function row(letter) {
  const opener = (tag, key, label) => el(tag, {type: 'button', 'data-key': key, onclick: () => open(letter, key)}, label);
  return el('tr', {},
    el('td', {}, opener('button.link.cut', letter.position, nameOf(letter))),
    el('td.cut', {}, visible(letter.route_key ?? '')),
    el('td.cut.hint', {title: clock(letter.time)}, relative(letter.time, false)),
    el('td.cut', {}, el('span.badge', {}, visible(letter.code || 'unknown'))),
    el('td.cause', {}, visible(letter.message)),
    el('td', {}, letter.replayed_at
      ? el('span.hint', {title: clock(letter.replayed_at)}, 'Replayed')
      : !letter.value_omitted && opener('button', `replay ${letter.position}`, 'Replay…')));
}

function open(letter, openerKey) {
  const replay = async () => {
    const {warnings} = await call('POST', 'v1/dead-letters/replay', {letters: [letter.position]});
    toast(`Replayed ${nameOf(letter)}`, warnings);
    await refreshLetters();
  };
  showDrawer(nameOf(letter), openerKey, [
    facts({
      Code: el('span.badge', {}, visible(letter.code || 'unknown')),
      Cause: visible(letter.message),
      Route: visible(letter.route_key ?? ''),
      When: clock(letter.time),
      Replayed: letter.replayed_at && clock(letter.replayed_at),
      Position: letter.position,
      'Read from': visible(letter.source ?? ''),
      Key: bytesOf(letter, 'key', 2000),
      'A replay': letter.source
        ? 'submits the record again as it first came. Unless the cause is gone, it is refused again.'
        : 'delivers it once, now, and replaces nothing.',
    }),
    contents(letter),
  ], letter.value_omitted ? [] : [['Replay', 'Send it again?', replay]]);
}
