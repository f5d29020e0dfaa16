// The view and its filters live in the URL's fragment, such as #route?route=mail, so that any view can be shared.

export function address() {
  const [, view, query = ''] = /^#?([^?]*)(?:\?(.*))?$/s.exec(location.hash);
  return {view, parameters: Object.fromEntries([...new URLSearchParams(query)].filter(([, value]) => value))};
}

export function linkTo(view, parameters = {}) {
  const query = `${new URLSearchParams(Object.entries(parameters).filter(([, value]) => value != null && value !== ''))}`;
  return `#${view}${query && `?${query}`}`;
}

/** Changes some filters of the view in sight. Null removes one. */
export function setFilter(changes) {
  const {view, parameters} = address();
  location.hash = linkTo(view, {...parameters, ...changes});
}
