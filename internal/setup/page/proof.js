// The last step: a real tap, typed by the real agent into this page.

import { act, clearError } from './actions.js';
import {
  bullets,
  fieldById,
  illustration,
  keystrokes,
  lead,
  livePart,
  note,
  refusal,
  sentence,
  soft,
  textField,
} from './dom.js';
import { back, stillOpen } from './learning.js';
import { tapNotes } from './reader.js';

/** @import { LivePart, Screen } from './frame.js' */
/** @import { FieldEvent } from './dom.js' */

// Longer than the slowest pace that the settings offer between two keys.
const quietTime = 700;

// Collects what arrives, with Enter and Tab, and sends it once nothing more comes.
function collector() {
  let arrived = '';
  let taken = 0;
  let timer = 0;
  /** @param {HTMLInputElement} field */
  const takeText = (field) => {
    arrived += field.value.slice(taken);
    taken = field.value.length;
  };
  /** @param {HTMLInputElement} field */
  const finish = (field) => {
    takeText(field);
    act('prove', { text: arrived });
    arrived = '';
    taken = 0;
    field.value = '';
  };
  /** @param {FieldEvent} event */
  const wait = ({ target: field }) => {
    clearError();
    clearTimeout(timer);
    timer = setTimeout(finish, quietTime, field);
  };
  /** @param {FieldEvent & KeyboardEvent} event */
  const onkeydown = (event) => {
    const key = { Enter: '\n', Tab: '\t' }[event.key];
    // In the empty field, Tab is a person's, and moves on.
    if (!key || (key === '\t' && !event.target.value)) return;
    event.preventDefault();
    takeText(event.target);
    arrived += key;
    wait(event);
  };
  return { oninput: wait, onkeydown };
}

/**
 * @param {View} view
 * @returns {LivePart}
 */
function trouble({ proof }) {
  const wentElsewhere = proof.typed && !fieldById('proof')?.value && document.activeElement.id !== 'proof';
  return [
    [proof.refusal, wentElsewhere],
    () => {
      if (proof.refusal || wentElsewhere) clearError();
      return [
        proof.refusal && note('bad', 'That tap was refused. ', refusal(proof.refusal)),
        wentElsewhere && note('warn', 'The badge was typed, but not here. Click in the box, and tap again.'),
      ];
    },
  ];
}

/**
 * @param {View} view
 * @returns {Screen}
 */
function pageTestScreen({ proof: { page, refusal: refused }, busy }) {
  return {
    name: 'page test',
    title: 'Last, a test in your page',
    key: [page, refused],
    body: () => [
      lead(`Your settings are saved. Open ${page.origins.join(' or ')} on this computer, and tap a badge that it knows.`),
      page.listening ? note('good', 'The page is listening.') : note('info', 'No page is listening yet.'),
      page.rejected && note('bad', `${page.rejected}.`),
      refused && note('bad', 'That tap was refused. ', refusal(refused)),
      page.browsers?.map((problem) => note('warn', sentence(problem))),
    ],
    actions: [
      back,
      page.can_fix && {
        id: 'fix',
        label: 'Set the browsers’ policy',
        kind: 'primary',
        disabled: Boolean(busy),
        run: () => act('fix'),
      },
    ],
  };
}

/**
 * @param {View} view
 * @returns {Screen}
 */
export function testScreen(view) {
  const { proof, typing, busy } = view;
  const saved = view.file.saved && note('good', 'Your settings are saved.');
  if (proof.obstacle && typing.state === 'absent') {
    return {
      name: 'install',
      title: 'Start the service',
      key: typing.can_install,
      body: () => [
        lead('The service is what types each badge. Once it is installed, it starts with the computer.'),
        saved,
        !typing.can_install &&
          note(
            'warn',
            sentence(
              `this page cannot install it. Have an administrator run \`utrust-agent service install --config ${view.file.path}\`, ` +
                `or run \`utrust-agent run --config ${view.file.path}\` yourself. This page goes on once either runs`,
            ),
          ),
        illustration('absent'),
      ],
      focus: 'install',
      actions: [
        back,
        typing.can_install && {
          id: 'install',
          label: 'Install and start',
          kind: 'primary',
          disabled: Boolean(busy),
          run: () => act('install'),
        },
      ],
    };
  }
  if (proof.obstacle) {
    return {
      name: 'obstacle',
      title: 'Badges cannot be typed yet',
      key: proof.obstacle,
      body: () => [
        saved,
        note('bad', sentence(proof.obstacle)),
        soft('This page goes on by itself once that is mended.'),
      ],
      actions: [
        back,
        typing.can_fix && {
          id: 'fix',
          label: 'Try to repair it',
          kind: 'primary',
          disabled: Boolean(busy),
          run: () => act('fix'),
        },
      ],
    };
  }
  if (proof.waiting) {
    return {
      name: 'waiting',
      title: 'One moment',
      body: () => [
        lead('The new settings are being loaded. Wait for the next screen before you tap a badge.'),
        saved,
        illustration('absent'),
      ],
      actions: [back],
    };
  }
  if (proof.page) return pageTestScreen(view);
  if (!proof.expected) {
    return {
      name: 'expect',
      title: 'Tap a badge',
      body: () => [lead('The test needs to know what one badge should type.'), livePart('tap-notes'), illustration()],
      live: { 'tap-notes': tapNotes(view) },
      actions: [back],
    };
  }
  return {
    name: 'test',
    title: 'Last, a real test',
    key: proof.expected,
    body: () => [
      lead('Tap your first badge again. It should type ', keystrokes(proof.expected), ' into this box.'),
      textField('proof', 'Leave the cursor here', { className: 'large', ...collector() }),
      livePart('trouble'),
      illustration(),
    ],
    live: { trouble: trouble(view) },
    focus: 'proof',
    actions: [back],
  };
}

/** @param {View} view */
function whatNext({ typing, only_in: onlyIn, foreground }) {
  if (typing.state === 'demo') return ['This was a demonstration. For a real desk, open Badge reader set-up from the menu.'];
  return [
    'You can close this page.',
    foreground
      ? 'Badges type for as long as “utrust-agent run” is going.'
      : 'Badges go on typing after the computer restarts.',
    onlyIn && `Tap once in your own program too, to see that “${onlyIn.join('” or “')}” matches its window.`,
  ].filter(Boolean);
}

/**
 * @param {View} view
 * @returns {Screen}
 */
export function doneScreen(view) {
  const isOpen = view.guide.open?.length > 0;
  const label = isOpen ? 'Start again with more badges' : 'Set up another kind of badge';
  return {
    name: 'done',
    title: isOpen ? 'It types, but the rule is not certain' : 'You are done',
    key: [whatNext(view), view.guide.open, view.proof.page?.browsers],
    body: () => [
      view.proof.page
        ? lead('Your page has accepted a badge.')
        : lead('The badge typed ', keystrokes(view.proof.passed), ' as it should.'),
      view.proof.page?.browsers?.map((problem) => note('warn', sentence(problem))),
      stillOpen(view.guide) || illustration('passed'),
      bullets(whatNext(view)),
    ],
    actions: [{ id: 'restart', label, run: () => act('restart') }],
  };
}
