// The stream of frames from the server, kept open whatever happens.
//
// A browser allows a server six connections. Were each tab to keep a stream, a
// sixth would leave none for Abort; so the oldest tab relays its own to the rest.

import { refreshSession, session } from "./session.js";

// The server sends at least two frames a second.
const relaySilentMs = 900;
const streamSilentMs = 3000;
const retryMs = 1000;

// onFrame reports whether a frame came in good time. A stream that stays late is begun afresh.
export function openFeed(onFrame) {
  const born = Date.now() + Math.random();
  const tabs = new BroadcastChannel("polishd");
  let stream = null;
  let hasSnapshot = false;
  let deadline = 0;
  const expectWithin = (ms) => (deadline = performance.now() + ms);

  function close() {
    stream?.close();
    stream = null;
  }

  function open() {
    close();
    hasSnapshot = false;
    expectWithin(streamSilentMs);
    const id = Math.random();
    stream = new EventSource("api/events");
    stream.onopen = refreshSession;
    stream.onmessage = ({ data }) => {
      const frame = { ...JSON.parse(data), stream: id };
      hasSnapshot = true;
      tabs.postMessage({ born, frame });
      if (onFrame(frame)) expectWithin(streamSilentMs);
    };
    stream.onerror = () => {
      close();
      expectWithin(retryMs);
      refreshSession();
    };
  }

  tabs.onmessage = ({ data }) => {
    if (!session.role || !hasSnapshot || (stream && data.born > born)) return;
    close();
    expectWithin(relaySilentMs);
    onFrame(data.frame);
  };

  setInterval(() => {
    if (performance.now() < deadline) return;
    if (session.role) return open();
    expectWithin(retryMs);
    refreshSession().then(() => session.role && expectWithin(0));
  }, 100);
}
