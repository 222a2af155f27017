// Connects the page to the agent, which keeps all of its state.

import { act, byId, cardName, code, element, fill, keystrokes, note, refusal, sentence } from './dom.js';
import { markStep, showGuide, startGuide } from './guide.js';
import { editsDone, showSettings, startSettings } from './settings.js';

let events = null;
let listening = true;

// While this connection is open with ?listen, the agent types nothing.
function connect(listen) {
  listening = listen;
  events?.close();
  events = new EventSource(listen ? 'events?listen' : 'events');
  events.onmessage = (event) => show(JSON.parse(event.data));
  events.onerror = () => { byId('lost').hidden = false; };
  byId('listen').textContent = listen ? 'Stop listening' : 'Listen again';
}

function show(view) {
  byId('lost').hidden = true;
  const hearing = listening && !view.listen_problem ? 'Listening. Typing into other windows is paused.' : 'Not listening. Badges type as usual.';
  // Written only when it changes, or a screen reader would say it again.
  if (byId('listening').textContent !== hearing) byId('listening').textContent = hearing;
  showGuide(view);
  showSettings(view);
  showFile(view);
  showTaps(view.taps ?? []);
  byId('tray-box').hidden = !view.tray;
  fill('tray', view.tray, () => view.tray?.map((name, index) => element('button', { type: 'button', className: 'quiet', onclick: () => tapSample(index) }, name)));
}

async function tapSample(index) {
  if (!listening) {
    connect(true);
    await new Promise((resolve) => events.addEventListener('open', resolve, { once: true }));
  }
  act('tap', { index });
}

function showFile({ file, guide }) {
  const ready = guide.confirmed || !guide.template;
  markStep('step-save', file.saved ? 'done' : ready && (file.unsaved || guide.confirmed || file.notice || file.denied) ? 'open' : 'waiting');
  byId('save').hidden = Boolean(file.denied) || file.saved;
  byId('unsaved').hidden = !file.unsaved || !ready;
  byId('reopen').hidden = !file.conflict;
  fill('file', [file, guide.changes], () => [
    ...(file.unsaved ? guide.changes ?? [] : []).map((change) => element('p', {}, change)),
    file.notice && note('warn', sentence(file.notice)),
    file.denied && note('warn', sentence(file.denied)),
    file.denied && file.has_secrets && note('warn', 'Card keys are left out of the download. Each place is marked, and must be filled in again.'),
    file.saved
      ? note('good', 'Saved to ', code(file.path), '. A running agent uses it within two seconds.', file.backup ? [' The old file is ', code(file.backup), '.'] : '')
      : !file.denied && element('p', {}, 'Saves to ', code(file.path), ', and keeps a backup.'),
  ]);
}

function showTaps(taps) {
  fill('taps', taps, () => (taps.length ? taps : [null]).map((tap) => (tap
    ? element('li', {},
      element('span', { className: 'soft' }, `${new Date(tap.time).toLocaleTimeString()} · ${cardName(tap.card)}`),
      tap.refusal ? element('span', {}, element('strong', { className: 'refused' }, 'Refused. '), refusal(tap)) : keystrokes(tap.keys))
    : element('li', { className: 'soft' }, 'None yet.'))));
}

async function save() {
  await editsDone();
  const invalid = byId('rules').querySelector('[aria-invalid=true]');
  if (invalid) {
    byId('save-error').replaceChildren(note('bad', 'A rule below has a fault. Correct it first.'));
    byId('rules-box').open = true;
    invalid.focus();
  } else if (await act('save', {}, byId('save-error'))) {
    connect(false);
    byId('test-field').focus();
    byId('test-field').select();
  }
}

byId('listen').onclick = () => connect(!listening);
byId('save').onclick = save;
byId('reopen').onclick = () => act('reopen', {}, byId('save-error'));
// A page that the browser keeps for its Back button would else go on pausing the typing.
addEventListener('pagehide', () => events.close());
addEventListener('pageshow', () => connect(listening));
startGuide();
startSettings();
