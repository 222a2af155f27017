// The panels below the guide.

import { act, byId, cardName, cardNames, element, fill, keystrokes, note, refusal, sentence } from './dom.js';

const colours = { green: 'Green', red: 'Red', both: 'Red and green', off: 'Dark', none: 'Left to the reader' };
const beeps = { 0: 'None', 1: 'One', 2: 'Two', 3: 'Three' };
const delays = { '0s': 'None', '10ms': '10 ms', '30ms': '30 ms (Remote Desktop)', '60ms': '60 ms (Citrix)', '100ms': '100 ms' };
const holds = { '0s': 'None', '10ms': '10 ms (Remote Desktop)', '30ms': '30 ms' };
const modes = { auto: 'Automatic', keys: 'Real keys only', unicode: 'Characters', numpad: 'Digits on the number pad', us: 'As a US keyboard' };

let canSignal = false;

function chooser(label, key, choices) {
  const select = element('select', { name: key, onchange: () => act('setting', { key, text: select.value }) },
    Object.entries(choices).map(([value, text]) => element('option', { value }, text)));
  return element('label', {}, label, select);
}

function signalRow(legend, key) {
  const play = async () => {
    if (!await act('signal', { key }, byId('signal-note'))) return;
    byId('signal-note').append(canSignal ? note('good', 'Played on the reader.') : note('warn', 'No reader here takes signals. See the first step.'));
  };
  return element('fieldset', { className: 'fields' }, element('legend', {}, legend),
    chooser('Light', `feedback.${key}.led`, colours), chooser('Beeps', `feedback.${key}.beeps`, beeps),
    element('button', { type: 'button', className: 'quiet', id: `try-${key}`, onclick: play }, 'Try it'));
}

function pollBox(value) {
  return element('label', {}, element('input', { type: 'checkbox', value }), ` ${cardName(value)}`);
}

export function startSettings() {
  byId('feedback').append(signalRow('When a number is typed', 'success'), signalRow('When a badge is refused', 'failure'));
  byId('typing').append(chooser('Pause between keys', 'keyboard.key_delay', delays), chooser('Hold each key', 'keyboard.key_hold', holds),
    chooser('Send as', 'keyboard.mode', modes));
  byId('poll').append(...Object.keys(cardNames).slice(0, 7).map(pollBox));
  byId('poll').onchange = () => act('setting', { key: 'reader.poll', list: [...byId('poll').querySelectorAll(':checked')].map((box) => box.value) });
}

export function showSettings(view) {
  canSignal = (view.readers.found ?? []).some((reader) => reader.signals);
  // A value that was written by hand gets a choice of its own, so that it is kept.
  for (const [key, value] of Object.entries(view.settings)) {
    const select = document.querySelector(`select[name="${key}"]`);
    if (![...select.options].some((option) => option.value === value)) select.append(element('option', { value }, value));
    select.value = value;
  }
  const boxes = () => [...byId('poll').querySelectorAll('input')];
  const poll = view.poll ?? [];
  byId('poll').append(...poll.filter((name) => !boxes().some((box) => box.value === name)).map(pollBox));
  for (const box of boxes()) box.checked = poll.includes(box.value);
  showRules(view.rules);
}

// Edits go one at a time, so that an earlier one cannot land after a later.
let edits = Promise.resolve();

export const editsDone = () => edits;

function ruleItem(rule, index, count) {
  const name = rule.name || `Rule ${index + 1}`;
  const error = element('div', { id: `rule-error-${index}`, role: 'alert' });
  const field = element('input', { className: 'code', id: `rule-keys-${index}`, spellcheck: false, autocomplete: 'off', 'aria-describedby': error.id });
  field.oninput = () => {
    edits = edits.then(() => act('keys', { index, text: field.value }, error, field));
  };
  const button = (action, text, disabled) => element('button', {
    type: 'button', className: 'plain', disabled, 'aria-label': `${text}: ${name}`,
    onclick: async () => await act(action, { index }, error) && byId('rules-box').querySelector('summary').focus(),
  }, text);
  return element('li', {},
    element('div', { className: 'row' }, element('strong', {}, name), button('raise', 'Move up', index === 0), button('remove', 'Remove', count === 1)),
    element('p', { className: 'soft' }, rule.conditions ? `Covers: ${rule.conditions}` : 'Covers every card'),
    rule.refuses ? element('p', {}, `Refuses them: ${rule.refuses}`) : element('label', {}, 'Types', field),
    error, element('div', { className: 'preview', 'aria-live': 'polite' }));
}

function showRules(rules) {
  fill('rules', rules.map((rule) => [rule.name, rule.conditions, rule.refuses]), () => rules.map((rule, index) => ruleItem(rule, index, rules.length)));
  rules.forEach((rule, index) => {
    const field = byId(`rule-keys-${index}`);
    if (field && field !== document.activeElement && field.getAttribute('aria-invalid') !== 'true') field.value = rule.keys;
    const preview = rule.preview;
    byId('rules').children[index].querySelector('.preview').replaceChildren(...[
      rule.warning && note('warn', sentence(rule.warning)),
      preview && (preview.refusal ? note('warn', 'The last badge is refused. ', refusal(preview)) : note('good', 'The last badge types ', keystrokes(preview.keys))),
    ].filter(Boolean));
  });
}
