// Taps from utrust-agent, for a page in a browser on the same computer. It needs no other file, and may be copied.
//
//   import { listen } from './utrust.js';
//   listen({ onTap: async (tap) => (await fetch('/check-in', { method: 'POST', body: tap.text })).ok });

/**
 * @typedef {object} Tap
 * @property {string} id
 * @property {string} text What the rule would type, without keys such as Enter. Show it only as text, never as HTML.
 * @property {string} card The card's type, such as "desfire".
 * @property {string} reader
 * @property {string} rule
 * @property {boolean} proved Whether the card has proved every value in the text.
 * @property {number} answer_by When the reader turns red without an answer, on the clock of Date.now().
 */

/**
 * @typedef {object} State
 * @property {boolean} ready Whether a card would be read now.
 * @property {string[]} readers
 * @property {string} [code] Why not, as a refusal code. It is "no-service" while the agent cannot be reached.
 * @property {string} [cause] The same in words.
 */

/**
 * @typedef {object} Options
 * @property {(tap: Tap) => boolean | Promise<boolean>} onTap True makes the reader green. Anything else makes it red.
 * @property {(removal: { id: string }) => void} [onRemoved] The card of the tap with this id has left.
 * @property {(refusal: { code: string, cause: string }) => void} [onRefused] A tap came to nothing.
 * @property {(state: State) => void} [onState]
 * @property {number} [port] The agent's, where that differs from the one that this file was fetched from.
 */

const usualAddress = 'ws://127.0.0.1:17380/v1/taps';
const shortestRetry = 250;
const longestRetry = 2000;

/**
 * Takes taps while the page is visible, and reconnects whenever the connection is lost.
 * @param {Options} options
 * @returns {() => void} A function that stops it.
 */
export function listen({ onTap, onRemoved, onRefused, onState, port }) {
  if (typeof onTap !== 'function') throw new TypeError('listen needs a function onTap, which returns true or false');
  const listeners = new AbortController();
  /** @type {WebSocket} */
  let socket;
  let retry = shortestRetry;
  let timer = 0;

  /**
   * @param {WebSocket} to
   * @param {{ do: string, id?: string }} request
   */
  const send = (to, request) => to.readyState === WebSocket.OPEN && to.send(JSON.stringify(request));
  const announce = () => send(socket, { do: document.visibilityState === 'visible' ? 'listen' : 'pause' });

  /** @param {Tap} tap */
  async function answer(tap) {
    // A page that was stuck must not act on a tap for which the reader has shown red.
    if (Date.now() > tap.answer_by) return;
    const from = socket;
    let accepted = false;
    try {
      accepted = (await onTap(tap)) === true;
    } finally {
      send(from, { do: accepted ? 'accept' : 'deny', id: tap.id });
    }
  }

  function connect() {
    socket = new WebSocket(port ? `ws://127.0.0.1:${port}/v1/taps` : usualAddress);
    socket.onopen = () => {
      retry = shortestRetry;
      announce();
    };
    socket.onmessage = ({ data }) => {
      const { event, ...message } = JSON.parse(data);
      if (event === 'tap') answer(message);
      if (event === 'removed') onRemoved?.(message);
      if (event === 'refused') onRefused?.(message);
      if (event === 'state') onState?.(message);
    };
    socket.onclose = () => {
      const isNews = retry === shortestRetry;
      timer = setTimeout(connect, retry);
      retry = Math.min(2 * retry, longestRetry);
      if (isNews) onState?.({ ready: false, readers: [], code: 'no-service', cause: 'the badge service cannot be reached' });
    };
  }

  connect();
  document.addEventListener('visibilitychange', announce, { signal: listeners.signal });
  // Of two visible windows, the one that was used last gets the taps.
  window.addEventListener('focus', announce, { signal: listeners.signal });
  return () => {
    listeners.abort();
    clearTimeout(timer);
    socket.onclose = null;
    socket.close();
  };
}
