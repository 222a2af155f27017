// The first screen at a desk that is set up already.

import { act } from './actions.js';
import { code, element, inPlainWords, lead, livePart, soft, table } from './dom.js';
import { download } from './file.js';
import { readerNotes, tapNotes } from './reader.js';

/** @import { Screen } from './frame.js' */

/**
 * @param {View} view
 * @returns {Screen}
 */
export function summaryScreen(view) {
  const { rules, only_in: onlyIn, file } = view;
  return {
    name: 'summary',
    title: 'This desk is set up',
    key: [rules, onlyIn, file],
    body: () => [
      lead(`The first rule that covers a badge decides. It types into ${onlyIn ? `“${onlyIn.join('” or “')}”` : 'any window'}.`),
      livePart('tap-notes'),
      livePart('reader-notes'),
      table(
        'The rules',
        ['Cards', 'What they type'],
        rules.map((rule) => [inPlainWords(rule.cards), rule.refuses ? 'Nothing: they are refused' : code(rule.keys)]),
      ),
      download(file),
      soft(
        `This is utrust-agent ${view.version}. `,
        view.has_manual
          ? element('a', { href: 'manual/', target: '_blank' }, 'Read the manual')
          : 'The manual is in the folder docs of the source.',
      ),
    ],
    live: { 'tap-notes': tapNotes(view), 'reader-notes': readerNotes(view) },
    actions: [{ id: 'restart', label: 'Set up a badge', kind: 'primary', run: () => act('restart') }],
  };
}
