// Builds elements. All text goes in as text nodes, so nothing from a card or an export can become markup.

export const byId = (id) => document.getElementById(id);

export function element(tag, properties, ...children) {
  const node = document.createElement(tag);
  for (const [name, value] of Object.entries(properties)) {
    if (name.includes('-') || name === 'role') node.setAttribute(name, value);
    else node[name] = value;
  }
  node.append(...children.flat(Infinity).filter(Boolean));
  return node;
}

const filledWith = new WeakMap();

// Rebuilds a part only when its data changed, which keeps the focus and spares screen readers repeats.
export function fill(id, data, build) {
  const place = byId(id);
  const signature = JSON.stringify(data ?? null);
  if (!place || filledWith.get(place) === signature) return false;
  filledWith.set(place, signature);
  place.replaceChildren(...[build()].flat(Infinity).filter(Boolean));
  return true;
}

export const code = (text) => element('code', {}, text);
export const paragraph = (...content) => element('p', {}, ...content);
export const lead = (...content) => element('p', { className: 'lead' }, ...content);
export const soft = (...content) => element('p', { className: 'soft' }, ...content);
export const strong = (...content) => element('strong', {}, ...content);
export const panel = (...content) => element('div', { className: 'panel' }, ...content);
export const livePart = (id) => element('div', { id, 'aria-live': 'polite' });
export const bullets = (items) => element('ul', { className: 'bullets' }, items.map((item) => element('li', {}, item)));
export const details = (summary, ...content) => element('details', {}, element('summary', {}, summary), ...content);

export function button(label, onclick, properties = {}) {
  return element('button', { type: 'button', className: 'secondary', onclick, ...properties }, label);
}

export function textField(id, label, properties = {}) {
  const input = element('input', { id, type: 'text', autocomplete: 'off', spellcheck: false, 'aria-describedby': 'error', ...properties });
  return element('label', { className: 'field' }, element('span', {}, label), input);
}

export function choice(type, id, label, properties = {}) {
  return element('label', { className: 'choice' }, element('input', { type, id, ...properties }), element('span', {}, label));
}

export function chooser(id, label, choices, properties = {}) {
  const options = Object.entries(choices).map(([value, text]) => element('option', { value }, text));
  return element('label', { className: 'field' }, element('span', {}, label), element('select', { id, ...properties }, options));
}

export function group(legend, ...content) {
  return element('fieldset', {}, element('legend', {}, legend), element('div', { className: 'row' }, ...content));
}

// The agent's messages start in lower case, and put commands between backticks.
export function sentence(message) {
  const text = message[0].toUpperCase() + message.slice(1) + (/[.?]$/.test(message) ? '' : '.');
  return text.split('`').map((part, i) => (i % 2 ? code(part) : part));
}

// A refusal reads from what anyone can understand to what the administrator needs.
export function refusal({ cause, detail, cure, code: name }) {
  return [
    strong(sentence(cause)), ' ',
    detail !== cause && [sentence(detail), ' '],
    cure && [sentence(cure), ' '],
    element('span', { className: 'soft' }, `Code: ${name}`),
  ];
}

const kindNames = { good: 'Done: ', info: 'Note: ', warn: 'Note: ', bad: 'Problem: ' };

export function note(kind, ...content) {
  return element('div', { className: `note ${kind}` }, element('span', { className: 'unseen' }, kindNames[kind]), element('div', {}, ...content));
}

export function keystrokes(keys) {
  if (!keys?.length) return element('span', { className: 'soft' }, 'nothing');
  return element('span', { className: 'keys' }, keys.map((stroke) => {
    if (stroke.text) return code(stroke.text);
    const held = ['Ctrl+', 'Alt+', 'Shift+', 'Win+'].filter((_, bit) => stroke.modifiers & (1 << bit)).join('');
    return element('kbd', {}, stroke.key ? held + stroke.key[0] + stroke.key.slice(1).toLowerCase() : 'pause');
  }));
}

export function outcome(result) {
  return result.refusal ? element('span', { className: 'refused' }, 'Refused') : keystrokes(result.keys);
}

export function table(caption, headings, rows) {
  return element('table', {},
    element('caption', { className: 'unseen' }, caption),
    element('thead', {}, element('tr', {}, headings.map((heading) => element('th', { scope: 'col' }, heading)))),
    element('tbody', {}, rows.map((cells) => element('tr', {}, cells.map((cell) => element('td', {}, cell))))));
}

// The picture of a reader that waits for a badge. With a state, it shows how that went.
export function illustration(state = 'waiting') {
  return element('div', { className: `illustration ${state}`, 'aria-hidden': 'true' },
    element('span', { className: 'pad' }), element('span', { className: 'card' }));
}

export const cardNames = {
  iso14443a: 'ISO 14443 A (MIFARE, NTAG)',
  iso14443b: 'ISO 14443 B',
  felica: 'FeliCa',
  topaz: 'Topaz',
  iso15693: 'ISO 15693',
  iclass: 'iCLASS',
  lf: '125 kHz',
  'mifare-classic': 'MIFARE Classic',
  'mifare-ultralight': 'Ultralight or NTAG',
  desfire: 'DESFire',
  'iso14443-4': 'ISO 14443-4',
};

export const cardName = (type) => cardNames[type] ?? 'Unknown kind of';

export const dateAndTime = (time) => new Date(time).toLocaleString([], { dateStyle: 'medium', timeStyle: 'medium' });
