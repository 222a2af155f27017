// The screens off the straight path: an open question, what helps after two misses, and a DESFire's key.

import { act } from './actions.js';
import { button, code, details, element, fieldById, lead, livePart, sentence, soft, textField } from './dom.js';
import { back, exportPicker, keyOffer } from './learning.js';
import { tapNotes } from './reader.js';

/** @import { Screen } from './frame.js' */

/**
 * @param {View} view
 * @returns {Screen}
 */
export function questionScreen({ guide: { question } }) {
  return {
    name: `question ${question.examples}`,
    title: `Would your system show ${question.examples.join(' or ')}?`,
    body: () => [
      lead(
        question.of_padding
          ? 'Your badges do not show whether a shorter number gets zeros in front. '
          : 'Your badges do not show how a larger number is written. ',
        'The number here is made up. Look through your system’s list of badges, and choose the form that you see there.',
      ),
      element(
        'div',
        { className: 'row answers' },
        question.examples.map((example, index) =>
          button(code(example), () => act('reply', { index }), { id: `reply-${index}` }),
        ),
      ),
    ],
    actions: [back, { id: 'skip', label: 'Neither, or I cannot tell', run: () => act('skip') }],
  };
}

/**
 * @param {View} view
 * @returns {Screen}
 */
export function helpScreen(view) {
  const { guide, list } = view;
  return {
    name: 'help',
    title: guide.help.title,
    key: [guide.help, guide.offers_key],
    body: () => [
      lead(guide.help.detail),
      livePart('tap-notes'),
      list
        ? exportPicker('Try another file.', 'It needs a column with the card numbers, and these badges must be in it.')
        : exportPicker(
            'Make a table from an export.',
            'Drop one here that has each card number beside the number that you want typed.',
          ),
      keyOffer(guide),
      soft(
        list
          ? 'If the badges are newer than the file, tap older ones.'
          : 'If a number was mistyped, tap its badge again.',
      ),
    ],
    live: { 'tap-notes': tapNotes(view) },
    actions: [back, { id: 'give-up', label: 'I cannot get that', run: () => act('give-up') }],
  };
}

/**
 * @param {View} view
 * @returns {Screen}
 */
export function impossibleScreen({ guide }) {
  return {
    name: 'impossible',
    title: 'This cannot work yet',
    key: guide.because,
    body: () => [
      lead(sentence(`it cannot work, because ${guide.because}`)),
      soft('Nothing has been changed.'),
      exportPicker('Got that export?', 'Drop it here.'),
      keyOffer(guide),
    ],
    actions: [{ id: 'restart', label: 'Start again', run: () => act('restart') }],
  };
}

/**
 * @param {View} view
 * @returns {Screen}
 */
export function keyScreen({ busy }) {
  const close = () => (location.hash = '');
  const tryKey = async () => {
    const ids = ['application', 'file', 'key-number', 'card-key', 'length', 'diversify'];
    if (await act('unlock', { list: ids.map((id) => fieldById(id).value) })) close();
  };
  return {
    name: 'key',
    title: 'Read the badge with its key',
    body: () => [
      lead('Whoever issued the badges has these. Lay a badge on the reader, and the set-up finds out the rest.'),
      element(
        'div',
        { className: 'row' },
        textField('application', 'Application (AID)', { placeholder: 'F51230' }),
        textField('file', 'File number'),
        textField('key-number', 'Key number'),
      ),
      textField('card-key', 'Key, in hexadecimal', { type: 'password', className: 'wide' }),
      soft('The key is saved only in the settings file. For Identiv TS cards, give identiv-ts and the key alone.'),
      details(
        'More',
        element(
          'div',
          { className: 'row' },
          textField('length', 'Length in bytes', { placeholder: 'The whole file' }),
          textField('diversify', 'Diversified with', { placeholder: '{uid}F51230' }),
        ),
      ),
    ],
    focus: 'application',
    actions: [
      { id: 'close-key', label: 'Back', kind: 'plain', run: close },
      { id: 'unlock', label: 'Try it on the badge', kind: 'primary', disabled: Boolean(busy), run: tryKey },
    ],
  };
}
