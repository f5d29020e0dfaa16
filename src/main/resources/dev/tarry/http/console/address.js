// The view, its filters, its page and the open drawer live in the URL's fragment, such as #route?route=mail, so that
// whatever is in sight can be shared. The drawer's parameters are `open` and those that start with `open_`.

const KEPT_CURSORS = 20;
const isOfDrawer = (name) => name === 'open' || name.startsWith('open_');

export function address() {
  const [, view, query = ''] = /^#?([^?]*)(?:\?(.*))?$/s.exec(location.hash);
  const given = [...new URLSearchParams(query)].filter(([, value]) => value);
  return {
    view,
    parameters: Object.fromEntries(given.filter(([name]) => !isOfDrawer(name))),
    drawer: Object.fromEntries(given.filter(([name]) => isOfDrawer(name)).map(([name, value]) => [name.replace('open_', ''), value])),
  };
}

export function linkTo(view, parameters = {}) {
  const query = `${new URLSearchParams(Object.entries(parameters).filter(([, value]) => value != null && value !== ''))}`;
  return `#${view}${query && `?${query}`}`;
}

/** Changes some filters of the view in sight, and goes to its first page. Null removes one. */
export function setFilter(changes) {
  const {view, parameters} = address();
  location.hash = linkTo(view, {...parameters, page: null, cursors: null, ...changes});
}

/** The page in sight. The address holds its cursor, and those of some pages before it. */
export function currentPage() {
  const {page, cursors: joined} = address().parameters;
  const cursors = joined?.split(' ') ?? [];
  const number = cursors.length > 0 ? Math.max(Number.parseInt(page, 10) || 0, cursors.length + 1) : 1;
  const go = (to, kept) => setFilter(kept.length > 0 ? {page: to, cursors: kept.slice(-KEPT_CURSORS).join(' ')} : {});
  return {
    number,
    cursor: cursors.at(-1),
    knowsPrevious: number <= 2 || cursors.length > 1,
    back: () => go(number - 1, cursors.slice(0, -1)),
    forward: (next) => go(number + 1, [...cursors, next]),
  };
}

/** The browser's Back closes it again. */
export function openDrawer(kind, named = {}) {
  const {view, parameters} = address();
  const own = Object.fromEntries(Object.entries(named).map(([name, value]) => [`open_${name}`, value]));
  // Otherwise each drawer that was closed would leave a step in the browser's history.
  change(history.state?.hadDrawer ? 'replaceState' : 'pushState', linkTo(view, {...parameters, open: kind, ...own}), null);
}

export function closeDrawer() {
  const {view, parameters, drawer} = address();
  if (drawer.open) change('replaceState', linkTo(view, parameters), {hadDrawer: true});
}

function change(how, link, state) {
  history[how](state, '', link);
  dispatchEvent(new Event('hashchange'));
}
