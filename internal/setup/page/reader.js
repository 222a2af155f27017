// The first step, and what other steps say of the reader.

import { act } from './actions.js';
import { button, details, illustration, lead, note, paragraph, sentence, strong } from './dom.js';

/** @import { LivePart, Screen } from './frame.js' */
/** @import { Content } from './dom.js' */

/** @param {Finding[]} findings */
const technicalAccount = (findings) =>
  details(
    'Details',
    findings.map((finding) =>
      paragraph(strong(sentence(finding.detail)), ' ', finding.cure && sentence(`the fix: ${finding.cure}`)),
    ),
  );

/**
 * @param {View} view
 * @param {Finding} [fault]
 * @returns {[title: string, text: Content]}
 */
function advice({ readers, listen_problem: listenProblem, typing }, fault) {
  if (readers.looking) return ['Looking for your reader', 'This takes a moment.'];
  if (listenProblem && !readers.problem) return ['The set-up needs more rights', sentence(listenProblem)];
  if (fault?.fixable && typing.can_fix)
    return [
      'This computer needs a small repair',
      'It cannot use the reader yet. Choose Repair, and the set-up does the rest.',
    ];
  if (fault?.fixable)
    return [
      'This computer needs a small repair',
      sentence(
        'it cannot use the reader yet. Open the set-up as an administrator, or have one run `utrust-agent doctor --fix`',
      ),
    ];
  if (fault?.check === 'reader' && !fault.code) {
    return [
      'Plug in your reader',
      'This page goes on by itself once it is found. If it is plugged in, try another USB port, and see the details below.',
    ];
  }
  return ['The reader cannot be used yet', sentence(readers.problem)];
}

/**
 * @param {View} view
 * @returns {Screen}
 */
export function readerScreen(view) {
  const findings = view.readers.findings ?? [];
  const fault = findings.find((finding) => finding.state === 'fault');
  const [title, text] = advice(view, fault);
  return {
    name: 'reader',
    title,
    key: [view.readers, view.listen_problem],
    body: () => [lead(text), illustration('absent'), findings.length > 0 && technicalAccount(findings)],
    actions: [
      fault?.fixable &&
        view.typing.can_fix && {
          id: 'fix',
          label: 'Repair',
          kind: 'primary',
          disabled: Boolean(view.busy),
          run: () => act('fix'),
        },
    ],
  };
}

/**
 * What keeps a tap from reaching this page, if anything, and what came of the last one.
 * @param {View} view
 * @returns {LivePart}
 */
export function tapNotes({ typing, readers, guide }) {
  return [
    [typing.resting, readers.problem, guide.hint],
    () => [
      typing.resting &&
        note(
          'warn',
          'This page is not listening, so that the desk can go on working. ',
          button('Listen again', () => act('listen'), { id: 'listen', className: 'small' }),
        ),
      readers.problem && !readers.looking && note('bad', sentence(readers.problem)),
      guide.hint && note('warn', sentence(guide.hint)),
    ],
  ];
}

/**
 * @param {View} view
 * @returns {LivePart}
 */
export function readerNotes({ readers, typing, busy }) {
  const ready = (readers.found ?? []).filter((reader) => reader.ready).map((reader) => reader.model);
  const fixable = (readers.findings ?? []).filter((finding) => finding.fixable);
  const isMute = fixable.some((finding) => finding.check === 'escapes');
  return [
    [ready, fixable, busy],
    () => [
      ready.length > 0 && note('good', `${ready.join(' and ')} ${ready.length > 1 ? 'are' : 'is'} ready.`),
      fixable.length > 0 &&
        note(
          'info',
          isMute
            ? 'The reader works, but this computer keeps its lights and buzzer from being used. '
            : [sentence(fixable[0].detail), ' '],
          typing.can_fix
            ? button('Repair', () => act('fix'), { id: 'fix', className: 'small', disabled: Boolean(busy) })
            : sentence('an administrator can run `utrust-agent doctor --fix`'),
        ),
    ],
  ];
}
