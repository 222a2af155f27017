// Connects the page to the agent, which keeps all of its state, and shows what surrounds the screens.

import { act, report, sendList } from './actions.js';
import { button, byId, element, fieldById, fill, lead, sentence } from './dom.js';
import { faultScreen, reviewScreen } from './file.js';
import { showScreen } from './frame.js';
import { helpScreen, impossibleScreen, keyScreen, questionScreen } from './help.js';
import { badgeScreen, confirmScreen, listScreen, numberScreen } from './learning.js';
import { optionsScreen } from './options.js';
import { doneScreen, testScreen } from './proof.js';
import { readerScreen } from './reader.js';
import { settingsScreen } from './settings.js';
import { summaryScreen } from './summary.js';

/** @import { Screen } from './frame.js' */

/** @type {Record<string, (view: View) => Screen>} */
const screens = {
  fault: faultScreen,
  reader: readerScreen,
  badge: badgeScreen,
  number: numberScreen,
  list: listScreen,
  confirm: confirmScreen,
  question: questionScreen,
  help: helpScreen,
  impossible: impossibleScreen,
  summary: summaryScreen,
  options: optionsScreen,
  review: reviewScreen,
  test: testScreen,
  done: doneScreen,
};

const steps = [
  ['Reader', 'reader'],
  ['Badge', 'badge'],
  ['Number', 'number', 'list', 'help', 'impossible'],
  ['Check', 'confirm', 'question'],
  ['Options', 'options'],
  ['Save', 'review'],
  ['Test', 'test'],
];

const pageTitle = document.title;
/** @type {EventSource} */
let events = null;
/** @type {View} */
let view = null;
/**
 * The open section of the settings, or null while the steps show.
 * @type {string}
 */
let section = null;

/** @param {string | null} name */
function openSection(name) {
  section = name;
  act('settings', { text: name ? 'open' : '' });
  show();
}

function showSteps() {
  const at = view.step === 'done' ? steps.length : steps.findIndex((names) => names.includes(view.step, 1));
  fill('steps', [at, Boolean(section)], () =>
    steps.map(([label], i) => {
      const item = element(
        'li',
        { className: i < at ? 'done' : '' },
        element('span', { className: 'step-name' }, label),
        i < at && element('span', { className: 'unseen' }, ', done'),
      );
      if (i === at && !section) item.setAttribute('aria-current', 'step');
      return item;
    }),
  );
  byId('open-settings').setAttribute('aria-pressed', String(Boolean(section)));
  fieldById('open-settings').disabled = view.step === 'fault';
}

/** @param {View} view */
function showTyping({ typing, busy, step }) {
  const offersInstall = typing.can_install && !busy && step !== 'test';
  fill('typing', [typing, busy, offersInstall], () => [
    element(
      'p',
      { className: `status ${busy ? 'unknown' : typing.state}`, role: 'status' },
      element('span', {}, busy ? `${busy}…` : sentence(typing.text)),
    ),
    offersInstall && button('Install and start', () => act('install'), { id: 'install-now', className: 'small' }),
    typing.listening &&
      typing.state === 'paused' &&
      button('Resume typing', () => act('rest'), { id: 'rest', className: 'small' }),
  ]);
}

/** @param {View} view */
function showTray({ tray, tray_numbers: numbers }) {
  byId('tray-box').hidden = !tray;
  fill('tray', tray, () =>
    tray?.map((name, index) =>
      button(
        [
          element('span', {}, name),
          numbers[name] && element('span', { className: 'soft' }, `Its number is ${numbers[name]}`),
        ],
        () => act('tap', { index }),
      ),
    ),
  );
}

function show() {
  if (view.step === 'fault') section = null;
  showSteps();
  showTyping(view);
  showTray(view);
  if (section) showScreen(settingsScreen(view, section, openSection));
  else if (location.hash === '#key' && view.guide.offers_key) showScreen(keyScreen(view));
  else showScreen(screens[view.step](view));
  // With only_in set, the agent types into this page only while its title has one of the names.
  document.title = view.step === 'test' && view.only_in ? `${pageTitle} (${view.only_in[0]})` : pageTitle;
}

function showEnded() {
  fill('typing', null, () => null);
  byId('tray-box').hidden = true;
  fieldById('open-settings').disabled = true;
  showScreen({
    name: 'ended',
    title: 'The set-up has ended',
    body: () => lead('You can close this page. To go on, open Badge reader set-up again. What you saved is kept.'),
    actions: [],
  });
}

// Typing is paused only while this connection is open.
function connect() {
  events?.close();
  events = new EventSource('events?listen');
  events.onmessage = (event) => {
    view = JSON.parse(event.data);
    show();
  };
  events.onerror = showEnded;
  if (section) report('settings', 'open');
  report('focus', document.hasFocus() ? '' : 'away');
}

/** @param {DragEvent} event */
function takeDrop(event) {
  event.preventDefault();
  document.body.classList.remove('dropping');
  const [file] = event.dataTransfer.files;
  if (file && view?.step !== 'fault') {
    openSection(null);
    location.hash = '';
    sendList(file);
  }
}

byId('open-settings').onclick = () => openSection(section ? null : 'rules');
addEventListener('dragover', (event) => {
  event.preventDefault();
  document.body.classList.add('dropping');
});
addEventListener('dragleave', () => document.body.classList.remove('dropping'));
addEventListener('drop', takeDrop);
addEventListener('hashchange', () => view && show());
addEventListener('blur', () => report('focus', 'away'));
addEventListener('focus', () => report('focus', ''));
// A page that the browser keeps for its Back button would else go on pausing the typing.
addEventListener('pagehide', () => events.close());
addEventListener('pageshow', connect);
