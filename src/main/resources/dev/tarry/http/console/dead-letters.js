// Dead letters, newest first, with their cause and a way to send them again.
import {call, get} from './api.js';
import {contents, facts, showDrawer} from './detail.js';
import {byId, draw, el, empty, pager, panel, table, toast} from './dom.js';
import {bytesOf, clock, relative, visible} from './text.js';

const PAGE = 20;
const COLUMNS = {Id: '15%', Route: '14%', When: '10%', Code: '13%', Cause: '39%', Action: '9%'};
const cursors = [];
const replayed = new Set();

export const refreshLetters = panel(byId('letters'), 'the dead letters',
  () => get('v1/dead-letters', {limit: PAGE, cursor: cursors.at(-1)}), show);

export function showNewestLetters() {
  cursors.length = 0;
  return refreshLetters();
}

function show(page) {
  draw(byId('letters'), [page, cursors, [...replayed]], () => [
    page.dead_letters.length === 0
      ? empty(cursors.length || page.cursor ? 'None on this page' : 'No dead letters', 'A record that is refused, or a delivery that fails for good, would be here.')
      : table(COLUMNS, page.dead_letters.map(row)),
    pager(cursors, page.cursor, ['Newer', 'Older'], refreshLetters),
  ]);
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
    el('td', {}, replayed.has(letter.position)
      ? el('span.hint', {}, 'Replayed')
      : !letter.value_omitted && opener('button', `replay ${letter.position}`, 'Replay…')));
}

function open(letter, openerKey) {
  const replay = async () => {
    await call('POST', 'v1/dead-letters/replay', {letters: [letter.position]});
    replayed.add(letter.position);
    toast(`Replayed ${nameOf(letter)}`);
    await refreshLetters();
  };
  showDrawer(nameOf(letter), openerKey, [
    facts({
      Code: el('span.badge', {}, visible(letter.code || 'unknown')),
      Cause: visible(letter.message),
      Route: visible(letter.route_key ?? ''),
      When: clock(letter.time),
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
