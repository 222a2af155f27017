// Builds elements. All text goes in as text nodes, so nothing from a card can become markup.

export const byId = (id) => document.getElementById(id);

export function element(tag, properties, ...children) {
  const node = document.createElement(tag);
  for (const [name, value] of Object.entries(properties)) {
    if (name.includes('-') || name === 'role') node.setAttribute(name, value);
    else node[name] = value;
  }
  node.append(...children.flat().filter((child) => child || child === 0));
  return node;
}

const shown = new Map();

// Rebuilds a part only when its data changed, which keeps the focus and spares screen readers repeats.
export function fill(id, data, build) {
  const signature = JSON.stringify(data ?? null);
  if (shown.get(id) === signature) return false;
  shown.set(id, signature);
  byId(id).replaceChildren(...[build()].flat().filter(Boolean));
  return true;
}

export const code = (text) => element('code', {}, text);

// The agent's messages start in lower case, and put commands between backticks.
export function sentence(message) {
  const text = message[0].toUpperCase() + message.slice(1) + (/[.?]$/.test(message) ? '' : '.');
  return text.split('`').map((part, i) => (i % 2 ? code(part) : part));
}

// A refusal reads from what anyone can understand to what the administrator needs.
export function refusal({ cause, detail, cure, code: name }) {
  return [
    element('strong', {}, sentence(cause)), ' ',
    ...(detail === cause ? [] : [...sentence(detail), ' ']),
    ...(cure ? [...sentence(cure), ' '] : []),
    element('span', { className: 'soft' }, `Code: ${name}`),
  ];
}

const kindNames = { good: 'Done: ', warn: 'Note: ', bad: 'Problem: ' };

export function note(kind, ...content) {
  return element('p', { className: `note ${kind}` }, element('span', { className: 'unseen' }, kindNames[kind]), element('span', {}, ...content));
}

export function keystrokes(keys) {
  return element('span', { className: 'keys' }, (keys ?? []).map((stroke) => {
    if (stroke.text) return code(stroke.text);
    const held = ['Ctrl+', 'Alt+', 'Shift+', 'Win+'].filter((_, bit) => stroke.modifiers & (1 << bit)).join('');
    return element('kbd', {}, stroke.key ? held + stroke.key[0] + stroke.key.slice(1).toLowerCase() : 'pause');
  }));
}

export function announce(text) {
  byId('announcer').textContent = text;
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

export const cardName = (type) => cardNames[type] ?? type;

// Sends an action, and shows its failure in the given place. Resolves to whether it worked.
export async function act(name, body = {}, errorPlace = byId('settings-error'), field = null) {
  let failure = null;
  try {
    const response = await fetch(name, { method: 'POST', body: JSON.stringify(body) });
    if (!response.ok) failure = await response.json();
  } catch {
    failure = { message: 'set-up has ended: run `utrust-agent setup` again' };
  }
  errorPlace.replaceChildren();
  if (failure) errorPlace.append(note('bad', sentence(failure.message)));
  if (failure?.pointer) errorPlace.append(element('pre', { 'aria-hidden': 'true' }, failure.pointer));
  field?.setAttribute('aria-invalid', String(Boolean(failure)));
  return !failure;
}
