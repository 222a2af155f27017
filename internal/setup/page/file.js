// The screens about the file: its faults, its backups, and what saving will change.

import { act } from './actions.js';
import {
  bullets,
  button,
  cardName,
  code,
  dateAndTime,
  details,
  element,
  inPlainWords,
  lead,
  note,
  outcome,
  panel,
  paragraph,
  sentence,
  soft,
  strong,
  table,
} from './dom.js';
import { settingInWords } from './choices.js';
import { back, stillOpen } from './learning.js';

/** @import { Action, Screen } from './frame.js' */

/** @param {FileView} file */
export const rightsNote = (file) => file.denied && note('warn', sentence(file.denied));

/**
 * @param {FileView} file
 * @param {() => void} [onRestored]
 */
export function backups(file, onRestored = () => {}) {
  if (!file.backups) return soft('There is no backup yet. Each save keeps one.');
  return element(
    'ul',
    { className: 'rows' },
    file.backups.map((backup) =>
      element(
        'li',
        { className: 'split' },
        element(
          'span',
          {},
          `The settings as they were until ${dateAndTime(backup.made)}`,
          element('br', {}),
          element('span', { className: 'soft' }, backup.summary),
        ),
        button('Restore', async () => (await act('restore', { text: backup.path })) && onRestored(), {
          className: 'small',
          'aria-label': `Restore the backup of ${dateAndTime(backup.made)}`,
        }),
      ),
    ),
  );
}

/**
 * @param {View} view
 * @returns {Screen}
 */
export function faultScreen({ file }) {
  return {
    name: 'fault',
    title: 'The settings file has a fault',
    key: file,
    body: () => [
      lead('Nothing has been changed. Correct ', code(file.path), ' in a text editor, and then check it again.'),
      file.faults.map((fault) =>
        panel(
          paragraph(fault.line > 0 && strong(`Line ${fault.line}: `), sentence(fault.message)),
          fault.text && element('pre', {}, fault.text),
        ),
      ),
      file.backups && [element('h2', {}, 'Or go back to a backup'), backups(file)],
    ],
    actions: [
      { id: 'afresh', label: 'Start from the defaults', kind: 'plain', run: () => act('afresh') },
      { id: 'reopen', label: 'Check again', kind: 'primary', run: () => act('reopen') },
    ],
  };
}

/** @param {FileView} file */
export const download = (file) => [
  paragraph(
    'The file is ',
    code(file.path),
    '. ',
    element('a', { id: 'download', href: 'config.toml', download: '' }, 'Download it'),
    ' for other desks.',
  ),
  file.has_secrets && soft('Card keys are left out of the download. Each place is marked, and must be filled in again.'),
  file.has_tables && soft('Its tables are files of their own. Copy them too.'),
];

/** @param {ChangesView} changes */
function ruleChanges({ added, removed }) {
  /**
   * @param {string} heading
   * @param {string[]} list
   */
  const rules = (heading, list) => list?.length > 0 && [element('h2', {}, heading), bullets(list.map(inPlainWords))];
  return [rules('Rules that are removed', removed), rules('Rules that are added', added)];
}

/** @param {View} view */
const exactChanges = ({ changes, guide, file }) =>
  details(
    'Details',
    guide.changes && bullets(guide.changes.map(inPlainWords)),
    changes.learnt && ruleChanges(changes),
    download(file),
  );

/** @param {ChangesView} changes */
function changeTable(changes) {
  const rows = [
    ...(changes.badges ?? []).map((badge) => [
      `${cardName(badge.card)} badge`,
      outcome(badge.before),
      outcome(badge.after),
    ]),
    ...(changes.settings ?? []).map(({ key, label, before, after }) => [
      label,
      settingInWords(key, before),
      settingInWords(key, after),
    ]),
  ];
  return rows.length > 0 && table('What saving changes', ['What', 'Now', 'After saving'], rows);
}

/**
 * @param {FileView} file
 * @returns {Action}
 */
function mainAction(file) {
  if (file.conflict) return { id: 'reopen', label: 'Load the changed file', kind: 'primary', run: () => act('reopen') };
  if (!file.unsaved) return { id: 'test', label: 'Continue', kind: 'primary', run: () => act('test') };
  return { id: 'save', label: 'Save', kind: 'primary', disabled: Boolean(file.denied), run: () => act('save') };
}

/**
 * @param {View} view
 * @returns {Screen}
 */
export function reviewScreen(view) {
  const { changes, file } = view;
  return {
    name: 'review',
    title: file.unsaved ? 'Ready to save' : 'There is nothing to save',
    key: [changes, file, view.guide.open],
    body: () => [
      lead(
        file.unsaved
          ? 'This is what will change. The old settings are kept as a backup.'
          : 'The settings stay as they are. One test is left.',
      ),
      rightsNote(file),
      file.notice && note('warn', sentence(file.notice)),
      stillOpen(view.guide),
      changeTable(changes),
      !changes.learnt && ruleChanges(changes),
      changes.words && bullets(changes.words),
      (changes.warnings ?? []).map((warning) => note('warn', sentence(warning))),
      exactChanges(view),
    ],
    focus: mainAction(file).id,
    actions: [
      back,
      file.can_undo && { id: 'undo', label: 'Undo', run: () => act('undo') },
      file.unsaved && { id: 'discard', label: 'Discard', run: () => act('discard') },
      mainAction(file),
    ],
  };
}
