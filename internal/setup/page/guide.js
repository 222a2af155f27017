// The one path down the page.

import { layoutPicture, uidPicture } from './bits.js';
import { act, announce, byId, cardName, code, element, fill, keystrokes, note, refusal, sentence } from './dom.js';

let guide = {};

function submit(formId, action, fieldId, errorId) {
  byId(formId).onsubmit = (event) => {
    event.preventDefault();
    act(action, { text: byId(fieldId).value.trim() }, byId(errorId), byId(fieldId));
  };
}

export function startGuide() {
  submit('number-form', 'number', 'number', 'number-error');
  submit('second-form', 'confirm', 'second-number', 'second-error');
  byId('agree').onclick = () => act('confirm', { text: guide.second.text }, byId('second-error'));
  byId('skip').onclick = () => act('skip', {}, byId('second-error'));
  byId('restart').onclick = () => act('restart', {}, byId('second-error'));
  byId('ending').onchange = (event) => act('ending', { text: event.target.value });
  byId('test-field').onkeydown = (event) => {
    if (event.key === 'Enter') event.target.select();
  };
}

export function markStep(id, state) {
  const step = byId(id);
  step.className = state;
  step.toggleAttribute('aria-current', false);
  if (state === 'current') step.setAttribute('aria-current', 'step');
  step.querySelector('.state').textContent = { done: 'done', current: '', open: '', waiting: 'comes later' }[state];
  step.querySelector('.body').hidden = state === 'waiting';
}

export function showGuide(view) {
  guide = view.guide;
  const ready = !view.readers.problem && !view.readers.looking && !view.listen_problem;
  const stage = (done, reached) => (done ? 'done' : reached ? 'current' : 'waiting');
  markStep('step-reader', stage(ready, true));
  markStep('step-badge', stage(guide.badge, ready));
  markStep('step-number', stage(guide.template, guide.badge));
  markStep('step-confirm', stage(guide.confirmed, guide.template));
  markStep('step-ending', guide.confirmed ? 'done' : 'waiting');
  markStep('step-try', stage(guide.trial && !guide.trial.refusal, guide.confirmed));
  showReaders(view);
  showBadge();
  showNumber();
  showConfirmation();
  showTrial();
}

function cure(finding) {
  if (!finding.cure) return [];
  if (!finding.fixable) return [element('strong', {}, sentence(finding.cure))];
  return [element('strong', {}, sentence('run `utrust-agent doctor --fix` as an administrator')), ' ', element('span', { className: 'soft' }, sentence(`by hand: ${finding.cure}`))];
}

function showReaders({ readers, listen_problem: listenProblem }) {
  fill('readers', [readers, listenProblem], () => {
    if (readers.looking) return element('p', { className: 'soft' }, 'Looking for a reader…');
    const findings = (readers.findings ?? []).map((finding) => note(finding.state === 'fault' ? 'bad' : 'warn',
      sentence(finding.detail), ' ', ...cure(finding)));
    const explained = (readers.findings ?? []).some((finding) => finding.state === 'fault');
    return [
      ...(readers.found ?? []).filter((reader) => reader.ready).map((reader) =>
        element('p', {}, element('strong', {}, reader.model), ' is ready. ', element('span', { className: 'soft' }, reader.name))),
      readers.problem && !explained && note('bad', sentence(readers.problem)),
      listenProblem && note('bad', sentence(listenProblem)),
      ...findings,
    ];
  });
}

function showBadge() {
  const badge = guide.badge;
  byId('badge-prompt').hidden = Boolean(badge);
  fill('badge-hint', !guide.template && guide.hint, () => !guide.template && guide.hint && note('warn', sentence(guide.hint)));
  const layouts = badge?.layouts.filter((layout) => !guide.format || layout.format === guide.format) ?? [];
  fill('badge', [badge, layouts, Boolean(guide.template)], () => badge && [
    element('p', {}, 'This badge is ', element('strong', {}, cardName(badge.type)), '.'),
    ...layouts.slice(0, 3).map(layoutPicture),
    !layouts.length && guide.badge_uid && uidPicture(guide.badge_uid),
    ...(guide.template ? [] : badge.notes.map((text) => note('warn', text))),
  ]);
  const isNew = fill('readings', badge, () => badge?.readings.map((reading, index) => element('li', {},
    element('button', { type: 'button', disabled: !reading.template, onclick: () => act('pick', { index }, byId('number-error')) },
      code(reading.text), ' ', element('span', { className: 'soft' }, reading.name)))));
  if (isNew) {
    byId('number').value = '';
    byId('number').removeAttribute('aria-invalid');
    byId('number-error').replaceChildren();
  }
  if (isNew && badge && !guide.template) {
    announce(`A badge was read: ${cardName(badge.type)}. Enter its number.`);
    byId('number').focus();
  }
}

function showNumber() {
  if (!fill('found', [guide.number, guide.template], () => guide.template && note('good', code(guide.number), ' comes from ', code(guide.template)))) return;
  byId('readings-box').open = !guide.template;
  if (guide.template) {
    byId('number').value = guide.number;
    byId('number').removeAttribute('aria-invalid');
    announce('The rule is found. Now tap a different badge.');
  }
}

function showConfirmation() {
  const second = guide.second;
  byId('second').hidden = !second;
  byId('agree').hidden = Boolean(second?.refusal);
  byId('skip').hidden = guide.confirmed;
  const changed = fill('confirm-state', [second, guide.confirmed, guide.badges, guide.hint, guide.advice], () => {
    const advice = (guide.advice ?? []).map((text) => note('warn', text));
    if (guide.confirmed && guide.badges > 1) return [note('good', `The rule fits ${guide.badges} badges.`), ...advice];
    if (guide.confirmed) return [note('warn', 'The rule rests on one badge. Check the first few that are tapped.'), ...advice];
    if (second?.refusal) return note('warn', 'The rule does not cover this badge yet.');
    if (second) return element('p', {}, 'This badge would type ', element('code', { className: 'large' }, second.text), '. Does your system show the same?');
    return [element('p', {}, 'Now tap a different badge.'), guide.hint && note('warn', sentence(guide.hint)), ...(guide.badges > 1 ? advice : [])];
  });
  if (changed && second) {
    byId('second-number').value = '';
    byId(second.refusal ? 'second-number' : 'agree').focus();
  } else if (changed && guide.confirmed) {
    byId('ending').querySelector(`[value=${guide.ending}]`).focus();
  }
  byId('ending').querySelector(`[value=${guide.ending}]`).checked = true;
}

function showTrial() {
  const trial = guide.trial;
  const changed = fill('trial', trial, () => trial && (trial.refusal
    ? note('bad', 'Refused, so nothing is typed. ', refusal(trial))
    : note('good', 'Types ', keystrokes(trial.keys))));
  if (changed) byId('test-field').value = trial?.text ?? '';
}
