// The steps that find the rule: a badge, its number or an export, and a second badge.

import { act, clearError, sendList } from './actions.js';
import { layoutPicture, uidPicture } from './bits.js';
import {
  bullets,
  button,
  byId,
  cardName,
  code,
  details,
  element,
  fieldById,
  illustration,
  keystrokes,
  lead,
  livePart,
  note,
  panel,
  paragraph,
  sentence,
  soft,
  strong,
  table,
  textField,
} from './dom.js';
import { rightsNote } from './file.js';
import { readerNotes, tapNotes } from './reader.js';

/** @import { Screen } from './frame.js' */
/** @import { FieldEvent } from './dom.js' */

export const back = { id: 'back', label: 'Back', kind: 'plain', run: () => act('back') };

/**
 * @param {string} [question]
 * @param {string} [offer]
 */
export function exportPicker(
  question = 'Have an export from your system?',
  offer = 'Drop it here, as CSV or Excel, and you need not type any number.',
) {
  /** @type {HTMLInputElement} */
  const input = element('input', {
    type: 'file',
    id: 'export',
    hidden: true,
    'aria-label': 'Export',
    onchange: () => input.files[0] && sendList(input.files[0]),
  });
  return element(
    'div',
    { className: 'drop' },
    element('span', {}, strong(question), ' ', offer),
    button('Choose a file', () => input.click(), { className: 'small' }),
    input,
  );
}

/** @param {GuideView} guide */
export const keyOffer = (guide) =>
  guide.offers_key &&
  element(
    'div',
    { className: 'drop' },
    element(
      'span',
      {},
      strong('Is it a DESFire with a key?'),
      guide.has_key ? ' Your key works. You can try another file.' : ' The number may be in a file on the badge.',
    ),
    button('Enter the key', () => (location.hash = 'key'), { id: 'enter-key', className: 'small' }),
  );

/**
 * @param {View} view
 * @returns {Screen}
 */
export function badgeScreen(view) {
  return {
    name: 'badge',
    title: 'Tap a badge',
    key: [view.file.denied, view.guide.offers_key],
    body: () => [
      lead('Hold a badge on the reader. Choose one that you can look up in your system.'),
      livePart('tap-notes'),
      rightsNote(view.file),
      keyOffer(view.guide),
      illustration(),
      livePart('reader-notes'),
      exportPicker(),
    ],
    live: { 'tap-notes': tapNotes(view), 'reader-notes': readerNotes(view) },
    actions: [
      view.file.unsaved && { id: 'review', label: 'Review and save', kind: 'primary', run: () => act('review') },
    ],
  };
}

/** @param {GuideView} guide */
function badgeInWords(guide) {
  const numbers = [guide.facility && `facility ${guide.facility}`, guide.card_number && `card ${guide.card_number}`]
    .filter(Boolean)
    .join(', ');
  return [strong(`${cardName(guide.badge.type)} badge`), numbers && `: ${numbers}`];
}

/** @param {GuideView} guide */
function badgeSummary(guide) {
  const today = guide.types.refusal
    ? ['It is refused at present, because ', guide.types.cause, '.']
    : ['At present it types ', keystrokes(guide.types.keys)];
  return element(
    'div',
    { className: 'panel split' },
    element('div', {}, paragraph(badgeInWords(guide)), soft(today)),
    guide.types.text && button('That is right already', () => act('keep'), { id: 'keep' }),
  );
}

/** @param {Description} badge */
function readings(badge) {
  return element(
    'ul',
    { className: 'readings' },
    badge.readings.map(
      (reading, index) =>
        reading.template &&
        element(
          'li',
          {},
          button([code(reading.text), ' ', element('span', { className: 'soft' }, reading.name)], () =>
            act('pick', { index }),
          ),
        ),
    ),
  );
}

/** @param {GuideView} guide */
function numberDetails(guide) {
  return details(
    'Details',
    soft(
      'If every number in your system begins or ends with the same text, name it here, and include it in the number above.',
    ),
    element(
      'div',
      { className: 'row' },
      textField('prefix', 'Every number begins with'),
      textField('suffix', 'Every number ends with'),
    ),
    guide.badge.layouts.slice(0, 3).map(layoutPicture),
    !guide.badge.layouts.length && guide.badge_uid && uidPicture(guide.badge_uid),
    guide.badge.notes.map((text) => soft(text)),
  );
}

/**
 * @param {string} action
 * @param {string[]} [list]
 */
function sendNumber(action, list) {
  const field = fieldById('number');
  const text = field.value.trim();
  if (text) act(action, { text, list }, { field, again: () => sendNumber(action, list) });
  else field.focus();
}

/**
 * @param {View} view
 * @returns {Screen}
 */
export function numberScreen(view) {
  const { guide } = view;
  return {
    name: 'number',
    title: 'What is its number in your system?',
    key: [guide.badge, guide.types, guide.has_key],
    body: () => {
      clearError();
      return [
        livePart('tap-notes'),
        guide.has_key ? note('good', 'The key works, and the badge’s file has been read.') : badgeSummary(guide),
        textField('number', 'Copy the number exactly, with any zeros in front', { className: 'large' }),
        exportPicker(),
        keyOffer(guide),
        details('Pick from the numbers that this badge can give', readings(guide.badge)),
        numberDetails(guide),
      ];
    },
    live: { 'tap-notes': tapNotes(view) },
    focus: 'number',
    actions: [
      back,
      {
        id: 'find',
        label: 'Continue',
        kind: 'primary',
        run: () => sendNumber('number', [fieldById('prefix').value, fieldById('suffix').value]),
      },
    ],
  };
}

/**
 * @param {View} view
 * @returns {Screen}
 */
export function listScreen(view) {
  const { list } = view;
  const screen = { name: 'list', key: list, live: { 'tap-notes': tapNotes(view) }, actions: [back] };
  if (list.asks_value) {
    /** @param {number} index */
    const examples = (index) => list.rows.slice(0, 2).map((row) => row.cells[index] || '(empty)').join(', ');
    return {
      ...screen,
      name: 'value',
      title: 'Which column should a badge type?',
      body: () => [
        lead('Each badge is looked up in ', strong(list.column), ', and types what its row has in the column that you choose.'),
        element(
          'ul',
          { className: 'readings' },
          list.headings.map((heading, index) =>
            element(
              'li',
              {},
              button([strong(heading), element('span', { className: 'soft' }, examples(index))], () =>
                act('value', { index }),
              ),
            ),
          ),
        ),
      ],
    };
  }
  if (list.rows) {
    return {
      ...screen,
      name: 'holders',
      title: 'Are these the badges’ holders?',
      body: () => [
        lead(
          'The badges are in the column ',
          strong(list.column),
          ` of ${list.name}. Check that the rows are the right people.`,
        ),
        livePart('tap-notes'),
        element(
          'div',
          { className: 'sideways', tabIndex: 0, role: 'group', 'aria-label': 'The rows that were found' },
          table(
            'The rows that were found',
            ['Badge', 'Row', ...list.headings],
            list.rows.map((row, i) => [
              String(i + 1),
              String(row.number),
              ...list.headings.map((_, at) => (row.cells[at] === row.text ? code(row.text) : row.cells[at])),
            ]),
          ),
        ),
      ],
      actions: [
        back,
        { id: 'not-holders', label: 'No', run: () => act('not-holders') },
        list.headings.length > 1 && { id: 'table', label: 'Yes, but type another column', run: () => act('table') },
        { id: 'holders', label: 'Yes, they are', kind: 'primary', run: () => act('holders') },
      ],
    };
  }
  if (list.columns) {
    return {
      ...screen,
      name: 'columns',
      title: 'Which column should be typed?',
      body: () => [
        lead(`The badges are in several columns of ${list.name}.`),
        element(
          'div',
          { className: 'row' },
          list.columns.map((text) => button(text, () => act('column', { text }))),
        ),
      ],
    };
  }
  const isFound = list.badges > 0 && !list.progress;
  return {
    ...screen,
    title: list.badges ? 'Tap another badge from the list' : 'Tap a badge that is in the list',
    body: () => [
      lead(
        isFound
          ? 'So few badges could be in the list by luck. Each further one makes that less likely.'
          : `The set-up looks for each badge in ${list.name}.`,
      ),
      livePart('tap-notes'),
      list.progress && note('warn', sentence(list.progress)),
      illustration(),
      list.badges > 0 && soft(`Badges so far: ${list.badges}`),
    ],
  };
}

/** @param {GuideView} guide */
export const stillOpen = (guide) =>
  guide.open?.length > 0 &&
  element(
    'div',
    { id: 'open' },
    note('warn', strong('Some badges may type a wrong number. '), guide.open.map((text) => [sentence(text), ' '])),
  );

/** @param {GuideView} guide */
export const ruleDetails = (guide) =>
  details('Details', paragraph('The rule is ', code(guide.template), '.'), bullets((guide.advice ?? []).map(sentence)));

/**
 * @param {View} view
 * @returns {Screen}
 */
export function confirmScreen(view) {
  const { guide } = view;
  const { second } = guide;
  const live = { 'tap-notes': tapNotes(view) };
  if (!second) {
    return {
      name: 'confirm',
      title: guide.badges > 1 ? 'Tap one more badge' : 'Now tap a different badge',
      key: [guide.template, guide.badges, guide.advice],
      body: () => [
        lead(
          guide.badges > 1
            ? `The rule fits ${guide.badges} badges, and is not yet the only one that does.`
            : [
                'The first badge will type ',
                code(guide.number),
                '. A second one checks the rule.',
              ],
        ),
        livePart('tap-notes'),
        guide.badges > 1 && guide.advice?.length > 0 && note('info', sentence(guide.advice[0])),
        illustration(),
        ruleDetails(guide),
      ],
      live,
      actions: [back, { id: 'skip', label: 'I have no other badge', run: () => act('skip') }],
    };
  }
  const correct = () => sendNumber('confirm');
  const agree = () => (fieldById('number').value.trim() ? correct() : act('confirm', { text: second.text }));
  /** @param {FieldEvent} event */
  const relabel = (event) => {
    byId('agree').textContent = event.target.value.trim() ? 'Correct the rule' : 'Yes, that is right';
  };
  return {
    name: `second ${second.text}`,
    title: second.refusal ? 'What is this one’s number in your system?' : 'Does your system show this number?',
    key: second,
    body: () => [
      livePart('tap-notes'),
      second.refusal
        ? lead('The rule does not cover this badge yet.')
        : panel(soft('This badge would type'), element('p', { className: 'result' }, code(second.text))),
      textField('number', second.refusal ? 'Its number' : 'If not, enter the number that it shows', {
        className: 'large',
        oninput: second.refusal ? null : relabel,
      }),
    ],
    live,
    focus: 'number',
    actions: [
      back,
      second.refusal
        ? { id: 'correct', label: 'Continue', kind: 'primary', run: correct }
        : { id: 'agree', label: 'Yes, that is right', kind: 'primary', run: agree, badge: second.text },
    ],
  };
}
