// Everything beside the steps, a section at a time.

import { act, actIfSound, showError } from './actions.js';
import { choices } from './choices.js';
import {
  button,
  cardName,
  cardNames,
  choice,
  chooser,
  element,
  fieldById,
  group,
  outcome,
  refusal,
  soft,
  table,
  textField,
} from './dom.js';
import { backups } from './file.js';
import { onlyInField, pickedWindow } from './options.js';
import { rulesSection } from './rules.js';

/** @import { FieldEvent } from './dom.js' */
/** @import { Screen, Section } from './frame.js' */

/** @typedef {(name: string | null) => void} OpenSection With null, it goes back to the steps. */

/**
 * @param {string} key
 * @param {string} label
 */
const select = (key, label) =>
  chooser(key, label, choices[key], { onchange: ({ target }) => act('setting', { key, text: target.value }) });
/**
 * @param {string} key
 * @param {string} label
 */
const toggle = (key, label) =>
  choice('checkbox', key, label, { onchange: ({ target }) => act('setting', { key, text: String(target.checked) }) });

/**
 * @param {View} view
 * @returns {Section}
 */
function typingSection(view) {
  return {
    body: () => [
      soft('Slow down if digits go missing, as they do over Remote Desktop and Citrix.'),
      element(
        'div',
        { className: 'row' },
        select('keyboard.key_delay', 'Pause between keys'),
        select('keyboard.key_hold', 'Hold each key'),
        select('keyboard.mode', 'Send as'),
      ),
      onlyInField(),
      view.system === 'windows' && [
        toggle('windows.elevated', 'Also type into programs that run as administrator'),
        toggle('windows.kiosk', 'This is a kiosk with Assigned Access'),
      ],
    ],
    live: { 'picked-window': pickedWindow(view) },
    values: { 'only-in': (view.only_in ?? []).join(', ') },
  };
}

/**
 * @param {View} view
 * @returns {Section}
 */
function signalsSection(view) {
  const canSignal = (view.readers.found ?? []).some((reader) => reader.signals);
  /**
   * @param {string} legend
   * @param {string} key
   */
  const signal = (legend, key) => {
    const play = async () => {
      if ((await act('signal', { key })) && !canSignal) showError('No reader here lets its lights be set.');
    };
    return group(
      legend,
      select(`feedback.${key}.led`, 'Light'),
      select(`feedback.${key}.beeps`, 'Beeps'),
      button('Try it', play, { id: `try-${key}` }),
    );
  };
  return {
    key: canSignal,
    body: () => [
      signal('When a number is typed', 'success'),
      signal('When a badge is refused', 'failure'),
      group(
        'On the computer',
        select('feedback.sound', 'Beep'),
        element(
          'div',
          { className: 'choices' },
          toggle('feedback.notify', 'Explain each refusal in a notice'),
          toggle('feedback.tray', 'Show a tray icon'),
        ),
      ),
    ],
  };
}

/**
 * @param {View} view
 * @returns {Section}
 */
function webSection({ settings }) {
  // Not at each key, since half an address is no address, and the field shows what will be saved.
  /** @param {FieldEvent} event */
  const send = ({ target: field }) =>
    act('setting', { key: 'web.origins', list: field.value.split(/[\s,]+/).filter(Boolean) }, { field });
  return {
    body: () => [
      soft(
        'A page that is made for it can take badges directly, and decides whether the reader turns green. ',
        'For any other page, leave this empty, and badges are typed.',
      ),
      textField('web-origins', 'The page’s address', {
        className: 'wide',
        placeholder: 'https://visitors.example',
        onchange: send,
      }),
      select('web.otherwise', 'While the page is not open'),
    ],
    values: { 'web-origins': settings['web.origins'] },
  };
}

/**
 * @param {View} view
 * @returns {Section}
 */
function cardsSection({ poll }) {
  const types = [...new Set([...Object.keys(cardNames).slice(0, 7), ...(poll ?? [])])];
  const send = () =>
    act('setting', { key: 'reader.poll', list: types.filter((type) => fieldById(`poll-${type}`).checked) });
  return {
    key: types,
    body: () => [
      soft(
        'Tick the kinds of card that your site uses, and all others are ignored. With none ticked, every card counts.',
      ),
      types.map((type) => choice('checkbox', `poll-${type}`, cardNames[type] ?? type, { onchange: send })),
    ],
    values: Object.fromEntries(types.map((type) => [`poll-${type}`, Boolean(poll?.includes(type))])),
  };
}

/**
 * @param {View} view
 * @returns {Section}
 */
function tapsSection({ taps }) {
  /** @param {TapView} tap */
  const row = (tap) => [
    new Date(tap.time).toLocaleTimeString(),
    `${cardName(tap.card)} badge`,
    tap.refusal ? [outcome(tap), ' ', refusal(tap)] : outcome(tap),
  ];
  return {
    key: taps,
    body: () =>
      taps
        ? table('Recent taps', ['Time', 'Badge', 'What it gave'], taps.map(row))
        : soft('No badge has been tapped yet.'),
  };
}

/**
 * @param {View} view
 * @param {OpenSection} openSection
 * @returns {Section}
 */
function backupsSection({ file }, openSection) {
  return {
    key: file.backups,
    body: () => [
      soft('Restoring shows what would change before anything is saved.'),
      backups(file, () => openSection(null)),
    ],
  };
}

/** @type {Record<string, [label: string, build: (view: View, openSection: OpenSection) => Section]>} */
const sections = {
  rules: ['Rules', rulesSection],
  typing: ['Typing', typingSection],
  web: ['Web page', webSection],
  signals: ['Light and sound', signalsSection],
  cards: ['Card types', cardsSection],
  taps: ['Recent taps', tapsSection],
  backups: ['Backups', backupsSection],
};

/**
 * @param {string} open
 * @param {OpenSection} openSection
 */
function tabs(open, openSection) {
  return element(
    'div',
    { className: 'tabs', role: 'group', 'aria-label': 'Sections' },
    Object.entries(sections).map(([name, [label]]) =>
      button(label, () => openSection(name), {
        id: `section-${name}`,
        className: 'tab',
        'aria-pressed': String(name === open),
      }),
    ),
  );
}

/**
 * @param {View} view
 * @param {string} open
 * @param {OpenSection} openSection
 * @returns {Screen}
 */
export function settingsScreen(view, open, openSection) {
  const section = sections[open][1](view, openSection);
  const values = Object.entries(view.settings).map(([key, value]) => [key, choices[key] ? value : value === 'true']);
  const review = async () => (await actIfSound('review')) && openSection(null);
  return {
    name: `settings ${open}`,
    title: 'Settings',
    key: section.key,
    body: () => [tabs(open, openSection), section.body()],
    live: section.live,
    values: { ...Object.fromEntries(values), ...section.values },
    focus: `section-${open}`,
    actions: [
      { id: 'close-settings', label: 'Back', kind: 'plain', run: () => openSection(null) },
      { id: 'undo', label: 'Undo', disabled: !view.file.can_undo, run: () => act('undo') },
      { id: 'discard', label: 'Discard', disabled: !view.file.unsaved, run: () => act('discard') },
      { id: 'review', label: 'Review and save', kind: 'primary', disabled: !view.file.unsaved, run: review },
    ],
  };
}
