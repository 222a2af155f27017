// Shows one screen. A screen is { name, title, key, body, live, values, actions, focus }:
// its body is rebuilt only when key changes, each live part when its own data does, and values go into its fields.

import { clearError } from './actions.js';
import { byId, element, fill } from './dom.js';

let shown = { actions: [] };

function setValue(field, value) {
  if (field.type === 'checkbox' || field.type === 'radio') {
    field.checked = value;
    return;
  }
  // A value that was written into the file by hand gets a choice of its own, so that it is kept.
  if (field.options && ![...field.options].some((option) => option.value === value)) field.append(element('option', { value }, value));
  const isBeingEdited = !field.options && (field === document.activeElement || field.getAttribute('aria-invalid') === 'true');
  if (!isBeingEdited) field.value = value;
}

function run(id) {
  const action = shown.actions.find((candidate) => candidate.id === id);
  if (action && !action.disabled) action.run();
}

function showActions() {
  const hadFocus = byId('actions').contains(document.activeElement) && document.activeElement.id;
  const rebuilt = fill('actions', shown.actions, () => shown.actions.map(({ id, label, kind = 'secondary', disabled = false }) => (kind === 'primary'
    ? element('button', { id, disabled, className: kind }, label)
    : element('button', { id, disabled, className: kind, type: 'button', onclick: () => run(id) }, label))));
  if (rebuilt && hadFocus) byId(hadFocus)?.focus();
}

export function showScreen(screen) {
  const isNew = screen.name !== shown.name;
  const hadFocus = byId('body').contains(document.activeElement) && document.activeElement.id;
  shown = { ...screen, actions: screen.actions.filter(Boolean) };
  document.body.dataset.screen = screen.name;
  byId('title').textContent = screen.title;
  const rebuilt = fill('body', [screen.name, screen.key], screen.body);
  for (const [id, [data, build]] of Object.entries(screen.live ?? {})) fill(id, data, build);
  for (const [id, value] of Object.entries(screen.values ?? {})) {
    if (byId(id)) setValue(byId(id), value);
  }
  showActions();
  if (isNew) {
    clearError();
    byId('content').scrollTop = 0;
  }
  if (rebuilt) {
    const wanted = (!isNew && byId(hadFocus)) || byId(screen.focus) || byId('title');
    wanted.focus({ preventScroll: isNew });
  }
}

byId('screen').onsubmit = (event) => {
  event.preventDefault();
  run(shown.actions.find((action) => action.kind === 'primary')?.id);
};
