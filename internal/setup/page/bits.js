// Draws a badge's bits. Each field has its name under it, so its colour is never the only sign.

import { element } from './dom.js';

/** @type {Record<string, string>} */
const roleNames = {
  facility: 'facility',
  number: 'card number',
  issue: 'issue',
  oem: 'OEM',
  fixed: 'fixed',
  parity: 'parity',
  '': 'spare',
};

/**
 * @param {string} bits
 * @param {string} role
 * @param {string} label
 */
function field(bits, role, label) {
  return element(
    'span',
    { className: `bit-field ${role}` },
    element(
      'span',
      { className: 'cells' },
      [...bits].map((bit) => element('span', {}, bit)),
    ),
    element('span', { className: 'label' }, label),
  );
}

/**
 * @param {string} caption
 * @param {string} description
 * @param {HTMLElement[]} fields
 */
function picture(caption, description, fields) {
  return element(
    'figure',
    {},
    element('figcaption', {}, caption),
    element('div', { className: 'bits', role: 'img', 'aria-label': description }, fields),
  );
}

/** @param {Layout} layout */
export function layoutPicture(layout) {
  /** @type {{ role: string, bits: string }[]} */
  const runs = [];
  layout.roles.forEach((role, i) => {
    if (runs.at(-1)?.role === role) runs.at(-1).bits += layout.bits[i];
    else runs.push({ role, bits: layout.bits[i] });
  });
  const caption = `${layout.bits.length} bits, read as ${layout.format}` + (layout.title ? `: ${layout.title}` : '');
  const description = runs.map((run) => `${roleNames[run.role]}: ${run.bits.length} bits`).join(', ');
  return picture(
    caption,
    description,
    runs.map((run) => field(run.bits, run.role || 'spare', roleNames[run.role])),
  );
}

/** @param {string} hex */
export function uidPicture(hex) {
  const bytes = hex.match(/../g);
  const fields = bytes.map((byte, i) =>
    field(parseInt(byte, 16).toString(2).padStart(8, '0'), i % 2 ? 'facility' : 'number', `byte ${i}: ${byte}`),
  );
  return picture(`Its UID, ${bytes.length} bytes`, `bytes ${bytes.join(' ')}`, fields);
}
