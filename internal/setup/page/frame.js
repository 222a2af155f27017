// Shows one screen.

import { clearError, rescueError } from './actions.js';
import { byId, element, fieldById, fill } from './dom.js';

/** @import { Content } from './dom.js' */

/**
 * @typedef {object} Action A button at the foot of the screen.
 * @property {string} id
 * @property {string} label
 * @property {() => unknown} run
 * @property {string} [kind] "primary", "secondary" or "plain".
 * @property {boolean} [disabled]
 * @property {string} [badge] Has the buttons rebuilt when it changes.
 */

/** @typedef {[data: unknown, build: () => Content]} LivePart A part that is rebuilt when its own data changes. */

/**
 * @typedef {object} Section
 * @property {() => Content} body
 * @property {unknown} [key] The body is rebuilt only when this changes.
 * @property {Record<string, LivePart>} [live] By the id of an element.
 * @property {Record<string, string | boolean>} [values] By the id of a field.
 */

/** @typedef {Section & { name: string, title: string, actions: Action[], focus?: string }} Screen */

/** @type {Partial<Screen>} */
let shown = { actions: [] };

/**
 * @param {HTMLInputElement | HTMLSelectElement} field
 * @param {string | boolean} value
 */
function setValue(field, value) {
  if (field instanceof HTMLInputElement && ['checkbox', 'radio'].includes(field.type)) {
    field.checked = Boolean(value);
    return;
  }
  // A value that was written into the file by hand gets a choice of its own, so that it is kept.
  value = String(value);
  const isSelect = field instanceof HTMLSelectElement;
  if (isSelect && ![...field.options].some((option) => option.value === value))
    field.append(element('option', { value }, value));
  const isBeingEdited =
    !isSelect && (field === document.activeElement || field.getAttribute('aria-invalid') === 'true');
  if (!isBeingEdited) field.value = value;
}

/** @param {string} id */
function run(id) {
  const action = shown.actions.find((candidate) => candidate.id === id);
  if (action && !action.disabled) action.run();
}

function showActions() {
  const hadFocus = byId('actions').contains(document.activeElement) && document.activeElement.id;
  const rebuilt = fill('actions', shown.actions, () =>
    shown.actions.map(({ id, label, kind = 'secondary', disabled = false }) =>
      kind === 'primary'
        ? element('button', { id, disabled, className: kind }, label)
        : element('button', { id, disabled, className: kind, type: 'button', onclick: () => run(id) }, label),
    ),
  );
  if (rebuilt && hadFocus) byId(hadFocus)?.focus();
}

/** @param {Screen} screen */
export function showScreen(screen) {
  const isNew = screen.name !== shown.name;
  const hadFocus = byId('body').contains(document.activeElement) && document.activeElement.id;
  shown = { ...screen, actions: screen.actions.filter(Boolean) };
  document.body.dataset.screen = screen.name;
  byId('title').textContent = screen.title;
  const rebuilt = fill('body', [screen.name, screen.key], screen.body);
  for (const [id, [data, build]] of Object.entries(screen.live ?? {})) fill(id, data, build);
  for (const [id, value] of Object.entries(screen.values ?? {})) {
    if (byId(id)) setValue(fieldById(id), value);
  }
  rescueError();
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
