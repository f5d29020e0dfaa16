// The token, which is kept for this tab only.
import {byId} from './dom.js';

const dialog = byId('sign-in');
const token = () => sessionStorage.getItem('token');
let dismissed = false;

export function authorization() {
  return token() ? {Authorization: `Bearer ${String.fromCharCode(...new TextEncoder().encode(token()))}`} : {};
}

/** `sent` is the header that the server refused, which may be older than the token. */
export function refusedToken(sent) {
  if (sent !== authorization().Authorization) return;
  showButton();
  if (!dismissed && !dialog.open) ask(Boolean(sent));
}

function ask(wasRefused) {
  byId('sign-in-reason').textContent = wasRefused
    ? 'That token is wrong or has been withdrawn.'
    : 'It is kept in this tab only, and decides which routes you see.';
  if (!dialog.open) dialog.showModal();
}

function showButton() {
  byId('account').hidden = false;
  byId('account').textContent = token() ? 'Sign out' : 'Sign in';
}

function signOut() {
  sessionStorage.removeItem('token');
  // Nothing that was read with it stays in the page.
  location.reload();
}

export function startSignIn(onToken) {
  const form = byId('sign-in-form');
  if (token()) showButton();
  byId('account').onclick = () => (token() ? signOut() : ask(false));
  dialog.oncancel = () => { dismissed = true; };
  form.oninput = () => ask(false);
  form.onsubmit = (event) => {
    event.preventDefault();
    sessionStorage.setItem('token', form.elements.token.value.trim());
    dismissed = false;
    form.reset();
    dialog.close();
    showButton();
    onToken();
  };
}
