// Sends what the person does to the agent, and shows a failure below its field, or else above the buttons.

import { button, byId, code, element, note, sentence, strong } from './dom.js';

/** @import { Content } from './dom.js' */

/**
 * The field is marked while its value is at fault, and again repeats the action.
 * @typedef {{ field?: HTMLInputElement, again?: () => void }} Source
 */

// Actions go one at a time, so that an earlier one cannot land after a later.
let queue = Promise.resolve(true);

const errorBox = byId('error');

// A body that is rebuilt would take the box with it.
export function rescueError() {
  if (!errorBox.isConnected) byId('actions').before(errorBox);
}

export function clearError() {
  errorBox.replaceChildren();
  byId('actions').before(errorBox);
}

/** @param {...Content} content */
export function showError(...content) {
  clearError();
  errorBox.append(note('bad', ...content));
}

/**
 * @param {string} route
 * @param {BodyInit} body
 * @returns {Promise<Failure | null>}
 */
async function send(route, body) {
  try {
    const response = await fetch(route, { method: 'POST', body });
    return response.ok ? null : await response.json();
  } catch {
    return { message: 'the set-up has ended: open it again' };
  }
}

/**
 * @param {Failure} failure
 * @param {HTMLInputElement} [field]
 * @param {() => void} [again]
 */
function explain(failure, field, again) {
  if (failure.did_you_mean && again) {
    const useIt = () => {
      field.value = failure.did_you_mean;
      again();
    };
    showError(
      element(
        'div',
        { className: 'split' },
        element(
          'span',
          {},
          strong('Did you mean ', code(failure.did_you_mean), '?'),
          ' If your number is right, tap another badge and enter its number too.',
        ),
        button(`Use ${failure.did_you_mean}`, useIt, { id: 'use-meant', className: 'small' }),
      ),
    );
  } else if (failure.no_rule) {
    showError(
      'That number could not be found in this badge. Check it against your system. If it is right, tap another badge and enter its number too.',
    );
  } else {
    showError(sentence(failure.message), failure.pointer && element('pre', { 'aria-hidden': 'true' }, failure.pointer));
  }
}

/**
 * @param {string} route
 * @param {BodyInit} body
 * @param {Source} [source]
 */
function enqueue(route, body, { field, again } = {}) {
  queue = queue.then(async () => {
    const failure = await send(route, body);
    if (failure) explain(failure, field, again);
    else clearError();
    field?.setAttribute('aria-invalid', String(Boolean(failure)));
    if (failure && field?.isConnected) {
      (field.closest('.row') ?? field.closest('.field')).after(errorBox);
      errorBox.scrollIntoView({ block: 'nearest' });
    }
    return !failure;
  });
  return queue;
}

/**
 * Resolves to whether it worked.
 * @param {string} name
 * @param {Partial<ActionBody>} [body]
 * @param {Source} [about]
 */
export const act = (name, body = {}, about = {}) => enqueue(name, JSON.stringify(body), about);

/**
 * Tells the agent something that is no action, and so neither waits for one nor clears its error.
 * @param {string} name
 * @param {string} text
 */
export const report = (name, text) => send(name, JSON.stringify({ text }));

/** @param {File} file */
export const sendList = (file) => enqueue(`list?name=${encodeURIComponent(file.name)}`, file);

/**
 * Goes on only if no field on the screen holds a value that the agent has turned down.
 * @param {string} name
 */
export async function actIfSound(name) {
  await queue;
  /** @type {HTMLElement} */
  const invalid = byId('body').querySelector('[aria-invalid=true]');
  if (!invalid) return act(name);
  if (!errorBox.hasChildNodes()) showError('The marked field has a fault. Correct it first.');
  invalid.focus();
  return false;
}
