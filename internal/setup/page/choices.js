// The words for each setting's values.

import { cardNames } from './dom.js';

const colours = { green: 'Green', red: 'Red', both: 'Red and green', off: 'Dark', none: 'Left to the reader' };
const beeps = { 0: 'None', 1: 'One', 2: 'Two', 3: 'Three' };

/** @type {Record<string, Record<string, string>>} */
export const choices = {
  'keyboard.key_delay': {
    '0s': 'None',
    '10ms': '10 ms',
    '30ms': '30 ms (Remote Desktop)',
    '60ms': '60 ms (Citrix)',
    '100ms': '100 ms',
  },
  'keyboard.key_hold': { '0s': 'None', '10ms': '10 ms (Remote Desktop)', '30ms': '30 ms' },
  'keyboard.mode': {
    auto: 'Automatic',
    keys: 'Real keys only',
    unicode: 'Characters',
    numpad: 'Digits on the number pad',
    us: 'As a US keyboard',
  },
  'feedback.success.led': colours,
  'feedback.failure.led': colours,
  'feedback.success.beeps': beeps,
  'feedback.failure.beeps': beeps,
  'feedback.sound': { auto: 'When the reader cannot', on: 'Always', off: 'Never' },
  'web.otherwise': { type: 'Type the badge', refuse: 'Refuse the badge' },
};

/**
 * @param {string} key
 * @param {string} value
 */
export function settingInWords(key, value) {
  if (key === 'reader.poll')
    return value
      ? value
          .split(',')
          .map((type) => cardNames[type.trim()] ?? type)
          .join(', ')
      : 'All';
  if (key === 'keyboard.only_in') return value || 'Any window';
  if (key === 'web.origins') return value || 'No web page';
  return choices[key]?.[value] ?? { true: 'On', false: 'Off' }[value] ?? value;
}
