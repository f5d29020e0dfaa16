// Builds the page from nodes. A string only ever becomes a text node, so nothing that a user wrote can become markup.

export const byId = (id) => document.getElementById(id);

/** el('td.mono.cut', {title: 'x'}, 'text', node): properties are assigned, and names with a dash become attributes. */
export function el(tagAndClasses, properties = {}, ...children) {
  const [tag, ...classes] = tagAndClasses.split('.');
  const node = document.createElement(tag);
  node.classList.add(...classes);
  for (const [name, value] of Object.entries(properties)) {
    if (name === 'style') Object.assign(node.style, value);
    else if (name.includes('-')) node.setAttribute(name, value);
    else node[name] = value;
  }
  node.append(...children.flat().filter((child) => child || child === 0));
  return node;
}

const drawn = new WeakMap();

/** Redraws only when `state` differs, and gives the keyboard's focus back to the control with the same data-key. */
export function draw(container, state, build) {
  const fingerprint = JSON.stringify(state);
  if (drawn.get(container) === fingerprint) return;
  drawn.set(container, fingerprint);
  const focused = container.contains(document.activeElement) ? document.activeElement.dataset.key : undefined;
  container.replaceChildren(...[build()].flat().filter(Boolean));
  if (focused) focusKey(container, focused);
}

export function focusKey(container, key) {
  [...container.querySelectorAll('[data-key]')].find((node) => node.dataset.key === key)?.focus({preventScroll: true});
}

/** Wraps a loader so that a slow answer never overwrites a newer one, and a failure is shown in place of old data. */
export function panel(container, what, load, show) {
  let latest = 0;
  return async () => {
    const mine = ++latest;
    try {
      const data = await load();
      if (mine === latest) show(data);
    } catch (error) {
      if (mine === latest) draw(container, error.message, () => failure(`Cannot show ${what}`, error));
    }
  };
}

export const empty = (title, text) => el('p.notice', {}, el('b', {}, title), text);

export const failure = (title, error) => el('p.notice.error', {role: 'alert'}, el('b', {}, title), error.message);

/** `columns` maps each heading to its width. On a phone each row becomes a block, and a cell shows its own heading. */
export function table(columns, rows) {
  rows.forEach((row) => Object.keys(columns).forEach((name, i) => { row.cells[i].dataset.label = name; }));
  const headings = Object.entries(columns).map(([name, width]) => el('th', {scope: 'col', style: {width}}, name));
  return el('div.scroll', {}, el('table', {}, el('thead', {}, el('tr', {}, headings)), el('tbody', {}, rows)));
}

/** `page` is the one in sight, and `next` the cursor of the one after it. */
export function pager(page, next, [back, forward]) {
  if (page.number === 1 && !next) return null;
  const button = (label, enabled, onclick) => el('button', {type: 'button', disabled: !enabled, 'data-key': label, onclick}, label);
  return el('div.pager', {},
    el('span.hint', {}, `Page ${page.number}`),
    el('span.end'),
    button(page.knowsPrevious ? back : 'First page', page.number > 1, page.back),
    button(forward, next, () => page.forward(next)));
}

let toastTimer;

/** Warnings stay for longer, since they take longer to read. A tap takes it away. */
export function toast(text, notes = []) {
  const warnings = notes.filter(Boolean);
  byId('toast').replaceChildren(text, ...warnings.map((warning) => el('p.warning', {}, warning)));
  byId('toast').onclick = () => getSelection().isCollapsed && byId('toast').replaceChildren();
  clearTimeout(toastTimer);
  toastTimer = setTimeout(() => byId('toast').replaceChildren(), warnings.length ? 20_000 : 6000);
}

/** For a notice whose place is no longer in sight. */
export function toastNotice(subject, notice) {
  const [title, ...rest] = [...notice.childNodes].map((node) => node.textContent);
  toast(`${subject}: ${title}`, [rest.join('')]);
}

/** Tells the view in sight that what it shows has changed. */
export const announceChange = () => dispatchEvent(new Event('schedules-changed'));
