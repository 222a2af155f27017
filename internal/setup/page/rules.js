// The list of rules, among the settings.

import { act } from './actions.js';
import {
  button,
  cardNames,
  chooser,
  code,
  details,
  element,
  fieldById,
  inPlainWords,
  livePart,
  note,
  outcome,
  paragraph,
  refusal,
  sentence,
  soft,
  strong,
  textField,
} from './dom.js';

/** @import { LivePart, Section } from './frame.js' */
/** @import { FieldEvent } from './dom.js' */

const templateHelp = () =>
  soft(
    code('{uid}'),
    ' is the serial number, ',
    code('{number}'),
    ' the card number, and ',
    code('{ENTER}'),
    ' a key. Filters follow a bar: ',
    code('{uid|dec|pad 10}'),
    ' is the serial number in ten decimal digits. Other text is typed as it stands.',
  );

/**
 * @param {RuleView} rule
 * @param {number} index
 * @param {number} count
 */
function ruleItem(rule, index, count) {
  const name = inPlainWords(rule.name) || `Rule ${index + 1}`;
  /**
   * @param {string} action
   * @param {string} label
   * @param {boolean} disabled
   */
  const tool = (action, label, disabled) =>
    button(label, () => act(action, { index }), {
      id: `${action}-${index}`,
      className: 'small plain',
      disabled,
      'aria-label': `${label}: ${name}`,
    });
  /** @param {FieldEvent} event */
  const edit = ({ target: field }) => act('keys', { index, text: field.value }, { field });
  return element(
    'li',
    { className: 'panel' },
    element(
      'div',
      { className: 'split' },
      paragraph(
        strong(name.startsWith('iCLASS') ? name : name[0].toUpperCase() + name.slice(1)),
        element('br', {}),
        element('span', { className: 'soft' }, inPlainWords(rule.cards)),
      ),
      element(
        'div',
        { className: 'tools' },
        tool('raise', 'Move up', index === 0),
        tool('lower', 'Move down', index === count - 1),
        tool('remove', 'Remove', count === 1),
      ),
    ),
    rule.refuses
      ? paragraph(`These are refused, with the reason “${rule.refuses}”.`)
      : details(
          'What they type',
          textField(`keys-${index}`, 'Template', { className: 'wide', oninput: edit }),
          templateHelp(),
        ),
    livePart(`rule-notes-${index}`),
  );
}

/**
 * @param {RuleView} rule
 * @returns {LivePart}
 */
function ruleNotes({ warning, preview }) {
  return [
    [warning, preview],
    () => [
      warning && note('warn', sentence(warning)),
      preview && soft('The last badge gives: ', preview.refusal ? refusal(preview) : outcome(preview)),
    ],
  ];
}

const outcomes = {
  '{uid}{ENTER}': 'Type their serial number (UID)',
  '{number}{ENTER}': 'Type their card number',
  '{ndef}{ENTER}': 'Type the text that they hold',
  refuse: 'Are refused',
};

function addForm() {
  const add = () => {
    const list = [fieldById('new-card').value].filter(Boolean);
    const text = fieldById('new-outcome').value;
    act(
      'add',
      text === 'refuse' ? { list, key: 'refuse', text: 'this kind of card is not used here' } : { list, text },
    );
  };
  return details(
    'Add a rule',
    element(
      'div',
      { className: 'row' },
      chooser('new-card', 'Cards of this kind', { ...cardNames, '': 'Any kind' }),
      chooser('new-outcome', 'What they do', outcomes),
      button('Add', add, { id: 'add' }),
    ),
    soft('It goes to the top. To get a number that matches your system, go through the steps instead.'),
  );
}

/**
 * @param {View} view
 * @returns {Section}
 */
export function rulesSection({ rules }) {
  return {
    key: rules.map((rule) => [rule.name, rule.conditions, rule.refuses]),
    body: () => [
      soft('The first rule that covers a badge decides. Tap a badge to see what it gives.'),
      element(
        'ol',
        { id: 'rules', className: 'rows' },
        rules.map((rule, index) => ruleItem(rule, index, rules.length)),
      ),
      addForm(),
    ],
    live: Object.fromEntries(rules.map((rule, index) => [`rule-notes-${index}`, ruleNotes(rule)])),
    values: Object.fromEntries(rules.map((rule, index) => [`keys-${index}`, rule.keys])),
  };
}
