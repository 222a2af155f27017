// Builds elements. All text goes in as text nodes, so nothing from a card or an export can become markup.

/**
 * What can go into an element. Anything false is left out, so a condition can stand before a part.
 * @typedef {Node | string | false | 0 | null | undefined | ContentList} Content
 * @typedef {Content[]} ContentList
 * @typedef {Event & { target: HTMLInputElement }} FieldEvent
 * @typedef {(event: FieldEvent & KeyboardEvent) => unknown} Handler
 * @typedef {Record<string, string | number | boolean | null | Handler>} Properties
 */

/** @param {string} id */
export const byId = (id) => document.getElementById(id);

/**
 * Returns a form field. A select has the members that are used here too.
 * @param {string} id
 */
export const fieldById = (id) => /** @type {HTMLInputElement} */ (byId(id));

/** @param {Content} content */
const flatten = (content) =>
  /** @type {(Node | string)[]} */ ([content].flat(/** @type {1} */ (Infinity)).filter(Boolean));

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Properties} properties
 * @param {...Content} children
 */
export function element(tag, properties, ...children) {
  const node = document.createElement(tag);
  for (const [name, value] of Object.entries(properties)) {
    if (name.includes('-') || name === 'role') node.setAttribute(name, String(value));
    else Reflect.set(node, name, value);
  }
  node.append(...flatten(children));
  return node;
}

const filledWith = new WeakMap();

/**
 * Rebuilds a part only when its data changed, which keeps the focus and spares screen readers repeats.
 * @param {string} id
 * @param {unknown} data
 * @param {() => Content} build
 */
export function fill(id, data, build) {
  const place = byId(id);
  const signature = JSON.stringify(data ?? null);
  if (!place || filledWith.get(place) === signature) return false;
  filledWith.set(place, signature);
  place.replaceChildren(...flatten(build()));
  return true;
}

/** @param {string} text */
export const code = (text) => element('code', {}, text);
/** @param {...Content} content */
export const paragraph = (...content) => element('p', {}, ...content);
/** @param {...Content} content */
export const lead = (...content) => element('p', { className: 'lead' }, ...content);
/** @param {...Content} content */
export const soft = (...content) => element('p', { className: 'soft' }, ...content);
/** @param {...Content} content */
export const strong = (...content) => element('strong', {}, ...content);
/** @param {...Content} content */
export const panel = (...content) => element('div', { className: 'panel' }, ...content);
/** @param {string} id */
export const livePart = (id) => element('div', { id, 'aria-live': 'polite' });
/** @param {Content[]} items */
export const bullets = (items) =>
  element(
    'ul',
    { className: 'bullets' },
    items.map((item) => element('li', {}, item)),
  );
/**
 * @param {string} summary
 * @param {...Content} content
 */
export const details = (summary, ...content) => element('details', {}, element('summary', {}, summary), ...content);

/**
 * @param {Content} label
 * @param {Handler} onclick
 * @param {Properties} [properties]
 */
export function button(label, onclick, properties = {}) {
  return element('button', { type: 'button', className: 'secondary', onclick, ...properties }, label);
}

/**
 * @param {string} id
 * @param {string} label
 * @param {Properties} [properties]
 */
export function textField(id, label, properties = {}) {
  const input = element('input', {
    id,
    type: 'text',
    autocomplete: 'off',
    spellcheck: false,
    'aria-describedby': 'error',
    ...properties,
  });
  return element('label', { className: 'field' }, element('span', {}, label), input);
}

/**
 * @param {'checkbox' | 'radio'} type
 * @param {string} id
 * @param {string} label
 * @param {Properties} [properties]
 */
export function choice(type, id, label, properties = {}) {
  return element(
    'label',
    { className: 'choice' },
    element('input', { type, id, ...properties }),
    element('span', {}, label),
  );
}

/**
 * @param {string} id
 * @param {string} label
 * @param {Record<string, string>} choices
 * @param {Properties} [properties]
 */
export function chooser(id, label, choices, properties = {}) {
  const options = Object.entries(choices).map(([value, text]) => element('option', { value }, text));
  return element(
    'label',
    { className: 'field' },
    element('span', {}, label),
    element('select', { id, ...properties }, options),
  );
}

/**
 * @param {string} legend
 * @param {...Content} content
 */
export function group(legend, ...content) {
  return element('fieldset', {}, element('legend', {}, legend), element('div', { className: 'row' }, ...content));
}

/**
 * The agent's messages start in lower case, and put commands between backticks.
 * @param {string} message
 */
export function sentence(message) {
  const text = message[0].toUpperCase() + message.slice(1) + (/[.?]$/.test(message) ? '' : '.');
  return text.split('`').map((part, i) => (i % 2 ? code(part) : part));
}

/**
 * A refusal reads from what anyone can understand to what the administrator needs.
 * @param {Why} why
 */
export function refusal({ cause, detail, cure, code: name }) {
  return [
    strong(sentence(cause)),
    ' ',
    detail !== cause && [sentence(detail), ' '],
    cure && [sentence(cure), ' '],
    element('span', { className: 'soft' }, `Code: ${name}`),
  ];
}

const kindNames = { good: 'Done: ', info: 'Note: ', warn: 'Note: ', bad: 'Problem: ' };

/**
 * @param {keyof typeof kindNames} kind
 * @param {...Content} content
 */
export function note(kind, ...content) {
  return element(
    'div',
    { className: `note ${kind}` },
    element('span', { className: 'unseen' }, kindNames[kind]),
    element('div', {}, ...content),
  );
}

/** @param {Stroke[]} keys */
export function keystrokes(keys) {
  if (!keys?.length) return element('span', { className: 'soft' }, 'nothing');
  return element(
    'span',
    { className: 'keys' },
    keys.map((stroke) => {
      if (stroke.text) return code(stroke.text);
      const held = ['Ctrl+', 'Alt+', 'Shift+', 'Win+'].filter((_, bit) => stroke.modifiers & (1 << bit)).join('');
      return element('kbd', {}, stroke.key ? held + stroke.key[0] + stroke.key.slice(1).toLowerCase() : 'pause');
    }),
  );
}

/** @param {TypedView} result */
export function outcome(result) {
  return result.refusal ? element('span', { className: 'refused' }, 'Refused') : keystrokes(result.keys);
}

/**
 * @param {string} caption
 * @param {string[]} headings
 * @param {Content[][]} rows
 */
export function table(caption, headings, rows) {
  return element(
    'table',
    {},
    element('caption', { className: 'unseen' }, caption),
    element(
      'thead',
      {},
      element(
        'tr',
        {},
        headings.map((heading) => element('th', { scope: 'col' }, heading)),
      ),
    ),
    element(
      'tbody',
      {},
      rows.map((cells) =>
        element(
          'tr',
          {},
          cells.map((cell) => element('td', {}, cell)),
        ),
      ),
    ),
  );
}

// The picture of a reader that waits for a badge. With a state, it shows how that went.
export function illustration(state = 'waiting') {
  return element(
    'div',
    { className: `illustration ${state}`, 'aria-hidden': 'true' },
    element('span', { className: 'pad' }),
    element('span', { className: 'card' }),
  );
}

/** @type {Record<string, string>} */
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

/** @param {string} type */
export const cardName = (type) => cardNames[type] ?? 'Unknown kind of';

/**
 * Writes the configuration's names for card types as people know them.
 * @param {string} text
 */
export const inPlainWords = (text) =>
  text.replace(/[^\s,.]+/g, (word) => (Object.hasOwn(cardNames, word) ? cardNames[word] : word));

/** @param {string} time */
export const dateAndTime = (time) => new Date(time).toLocaleString([], { dateStyle: 'medium', timeStyle: 'medium' });
