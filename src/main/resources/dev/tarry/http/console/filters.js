// What the views' filters have in common.
import {address, setFilter} from './address.js';
import {draw, el} from './dom.js';
import {visible} from './text.js';

/** A button for each of these filters that is set, which removes it. */
export function drawFilters(container, names) {
  const {parameters} = address();
  draw(container, names.map((name) => parameters[name] ?? null), () => names.filter((name) => parameters[name]).map((name) => el('button.cut', {
    type: 'button', 'aria-label': `Remove the ${name} filter`, onclick: () => setFilter({[name]: null}),
  }, `× ${name}: ${visible(parameters[name])}`)));
}

/** Pasted text often brings white space along, but an id may also have it. It is dropped unless `finds` finds the text with it. */
export async function asPasted(text, finds) {
  const trimmed = text.replace(/^[\s\u200b]+|[\s\u200b]+$/g, '');
  return trimmed === text || await finds(text).catch(() => false) ? text : trimmed;
}
