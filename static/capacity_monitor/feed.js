// The console's state: pushed over one socket, and fetched whenever the socket is not delivering.
import { showPanel } from "./panels.js";

const strip = document.getElementById("strip");
const POLL_AFTER_MS = 8000; // the server sends a state at least every 3 s
const SILENT_AFTER_MS = 15000;
const LISTS_EVERY_MS = 4000;

export const feed = new EventTarget();
export const parts = {}; // the latest of each, by name
export let current = JSON.parse(document.getElementById("monitor-document").textContent);

const named = [...document.querySelectorAll("[data-panel], [data-parts]")].map(({ dataset }) => dataset.panel ?? dataset.parts);
const query = `?parts=${[...new Set(["monitor", ...named])]}`;

// Ages are judged on the server's clock, since a control-room PC's own may be wrong.
let clockOffset = Date.parse(strip.dataset.serverTime) - Date.now();
let heardAt = Date.now();
let pushedAt = Date.now();
let announcedAt = Date.now();
let announcing;
let socket;
let pushed = {}; // the socket sends only what has changed since its own last message

export const serverNow = () => Date.now() + clockOffset;
export const isSilent = () => Date.now() - heardAt > SILENT_AFTER_MS;

// All in one turn, so that the page never shows figures of two snapshots.
function receive(next, builtAt) {
  heardAt = Date.now();
  // A late reply must not undo a newer push; a lower number computed later means the data was replaced.
  if (next.monitor.sequence < current.sequence && Date.parse(next.monitor.computed_at) <= Date.parse(current.computed_at)) return;
  const isNew = next.monitor.sequence !== current.sequence;
  const drift = Date.parse(builtAt) - serverNow();
  if (drift > 0 || drift < -3000) clockOffset += drift;
  current = next.monitor;
  for (const [name, value] of Object.entries(next)) {
    if (value === parts[name] || JSON.stringify(value) === JSON.stringify(parts[name])) continue;
    const wasKnown = name in parts;
    parts[name] = value;
    showPanel(name, value);
    if (wasKnown) document.body.dispatchEvent(new Event(`${name}-changed`));
  }
  feed.dispatchEvent(new Event("document"));
  if (isNew) announce();
}

// A table of each user's own choosing cannot be pushed. It loads again on this event: paced, and only while it is seen.
function announce() {
  announcing ??= setTimeout(() => {
    announcing = undefined;
    announcedAt = Date.now();
    if (!document.hidden) document.body.dispatchEvent(new Event("snapshot"));
  }, announcedAt + LISTS_EVERY_MS - Date.now());
}

function connect() {
  socket?.close();
  pushedAt = Date.now();
  pushed = {};
  socket = new WebSocket(`${location.origin.replace("http", "ws")}/ws/console/${query}`);
  socket.onmessage = (message) => {
    const state = JSON.parse(message.data);
    pushedAt = Date.now();
    receive(Object.assign(pushed, state.parts), state.built_at);
  };
}

async function poll() {
  try {
    const reply = await fetch(strip.dataset.consoleUrl + query, { signal: AbortSignal.timeout(4000), cache: "no-store" });
    if (reply.status === 401) location.reload(); // signed out: this leads to the sign-in page
    if (!reply.ok) return;
    const state = await reply.json();
    receive(state.parts, state.built_at);
  } catch {
    // The banner reports a silent server.
  }
}

connect();
setInterval(() => {
  // A socket can look open long after its other end has gone.
  const isDown = socket.readyState === WebSocket.CLOSED;
  if (isDown || Date.now() - heardAt > POLL_AFTER_MS) poll();
  if (isDown || Date.now() - pushedAt > 2 * SILENT_AFTER_MS) connect();
}, 2000);
