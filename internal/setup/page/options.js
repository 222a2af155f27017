// What goes round the number, and where and for whom it is typed.

import { act, actIfSound } from './actions.js';
import {
  button,
  byId,
  choice,
  element,
  fieldById,
  group,
  livePart,
  note,
  outcome,
  refusal,
  soft,
  textField,
} from './dom.js';
import { back, ruleDetails, stillOpen } from './learning.js';

/** @import { LivePart, Screen } from './frame.js' */
/** @import { FieldEvent } from './dom.js' */

const endings = { enter: 'Enter', tab: 'Tab', none: 'Nothing' };

/**
 * @param {string} key
 * @param {string} label
 */
const around = (key, label) =>
  textField(key, label, { oninput: ({ target: field }) => act('around', { key, text: field.value }, { field }) });

export function onlyInField() {
  /** @param {FieldEvent} event */
  const send = ({ target: field }) => {
    const list = field.value
      .split(',')
      .map((name) => name.trim())
      .filter(Boolean);
    act('setting', { key: 'keyboard.only_in', list }, { field });
  };
  return [
    element(
      'div',
      { className: 'row' },
      textField('only-in', 'Type only into these windows', {
        className: 'wide',
        placeholder: 'Any window',
        oninput: send,
      }),
      button('Pick a window', () => act('window'), { id: 'pick-window' }),
    ),
    livePart('picked-window'),
    soft(
      'Give part of a window’s title or of a program’s name, with commas between several. This does not work on GNOME or KDE under Wayland.',
    ),
  ];
}

/**
 * The names of the window that was picked, each to be added with a click.
 * @param {View} view
 * @returns {LivePart}
 */
export function pickedWindow({ window: names, only_in: onlyIn }) {
  const chosen = onlyIn ?? [];
  const offered = names?.some((name) => chosen.includes(name)) ? [] : (names ?? []);
  /** @param {string} name */
  const add = (name) => act('setting', { key: 'keyboard.only_in', list: [...chosen, name] });
  return [
    [offered, chosen],
    () =>
      offered.length > 0 &&
      element(
        'div',
        { className: 'row' },
        offered.map((name) => button(`Add “${name}”`, () => add(name), { className: 'small' })),
      ),
  ];
}

/** @param {GuideView} guide */
function facilityChoice(guide) {
  const send = () =>
    act(
      'facility',
      { text: fieldById('ours').checked ? fieldById('facilities').value : '' },
      { field: fieldById('facilities') },
    );
  const edit = () => {
    fieldById('ours').checked = true;
    send();
  };
  const codes = element('input', {
    id: 'facilities',
    type: 'text',
    value: (guide.limit_to ?? guide.facilities).join(', '),
    'aria-label': 'Facility codes',
    oninput: edit,
  });
  return element(
    'div',
    { className: 'row middle' },
    choice('checkbox', 'ours', 'Accept only our facility:', { onchange: send }),
    codes,
  );
}

/** @param {GuideView} guide */
function preview({ types, trial }) {
  return element(
    'div',
    { className: 'panel slim' },
    element(
      'p',
      { className: 'result' },
      element('span', { className: 'soft' }, 'Your badge will type'),
      outcome(types),
    ),
    trial && soft('The badge that you just tapped: ', trial.refusal ? refusal(trial) : outcome(trial)),
  );
}

/**
 * @param {View} view
 * @returns {Screen}
 */
export function optionsScreen(view) {
  const { guide, only_in: onlyIn } = view;
  return {
    name: 'options',
    title: 'Anything to add?',
    key: [guide.template, guide.facilities, guide.open],
    body: () => [
      livePart('preview'),
      stillOpen(guide),
      element(
        'div',
        { className: 'row' },
        around('before', 'Text before'),
        around('after', 'Text after'),
        group(
          'Then press',
          Object.entries(endings).map(([text, label]) =>
            choice('radio', `end-${text}`, label, { name: 'ending', onchange: () => act('ending', { text }) }),
          ),
        ),
      ),
      guide.facilities && facilityChoice(guide),
      choice('checkbox', 'others', 'Refuse all other cards', {
        onchange: ({ target }) => act('others', { text: String(target.checked) }),
      }),
      onlyInField(),
      guide.badges === 1 &&
        !guide.open?.length &&
        !guide.kept &&
        note('info', 'The rule rests on one badge. Check the first few that are tapped.'),
      ruleDetails(guide),
    ],
    live: { preview: [[guide.types, guide.trial], () => preview(guide)], 'picked-window': pickedWindow(view) },
    values: {
      before: guide.before,
      others: guide.refuses_others,
      after: guide.after,
      [`end-${guide.ending}`]: true,
      'only-in': (onlyIn ?? []).join(', '),
      ...(byId('facilities')?.getAttribute('aria-invalid') === 'true' || document.activeElement.id === 'facilities'
        ? {}
        : { ours: Boolean(guide.limit_to) }),
    },
    focus: 'review',
    actions: [
      back,
      { id: 'review', label: 'Continue', kind: 'primary', run: () => actIfSound('review') },
    ],
  };
}
