// Writes the live document into the page, and says so loudly when it is no longer live.
import { UNKNOWN, centralClock, showAge, showNumber } from "../core/format.js";
import { current, feed, isSilent, serverNow } from "./feed.js";

const byId = (id) => document.getElementById(id);

function setText(element, text) {
  if (element.textContent !== text) element.textContent = text; // so that a screen reader is not retold
}

function showFigures() {
  for (const element of document.querySelectorAll("[data-live]")) {
    const value = element.dataset.live.split(".").reduce((holder, key) => holder?.[key], current);
    setText(element, showNumber(value, Number(element.dataset.places ?? 1)));
  }
  for (const card of document.querySelectorAll("#live-headlines [data-standing]")) {
    const { level, text } = current.standing[card.dataset.standing];
    const badge = card.querySelector("[data-standing-text]");
    card.dataset.level = level;
    badge.className = `badge large ${level}`;
    setText(badge, text);
  }
  byId("ramp-estimated")?.toggleAttribute("hidden", !current.system.load_ramp_is_estimated);
  showHeld();
}

function showHeld() {
  const { resource_count: count, hsl_mw: hsl, prc_mw: prc } = current.stale;
  const held = `Held: ${showNumber(hsl, 0)} MW HSL, ${showNumber(prc, 0)} MW PRC`;
  byId("stale-resources").hidden = !count && !current.suspect_count;
  setText(byId("stale-resources"), count ? held : `${showNumber(current.suspect_count, 0)} suspect`);
}

function trouble(age) {
  const figures = current.measured_at ? `The figures shown are ${showAge(age)} old.` : "";
  if (isSilent()) return `NO CONTACT WITH THE SERVER. ${figures} Reconnecting by itself.`;
  if (current.quality === "no_data") return "telemetryIsOptional" in byId("strip").dataset ? "" : "NO DATA. No live telemetry has arrived.";
  if (current.quality === "good" && serverNow() <= Date.parse(current.good_until)) return "";
  if (current.source === "ercot") return `STALE DATA. Nothing newer has come from ERCOT. ${figures}`;
  if (serverNow() - Date.parse(current.computed_at) > 12000) return `STALE DATA. The monitor is not being computed. ${figures}`;
  if (current.fleet) return `STALE DATA. Telemetry has stopped, or cannot be believed, for too much of the fleet. ${figures}`;
  return "STALE DATA. Telemetry has stopped, or cannot be believed, for too much of the grid. Checks are unknown until it returns.";
}

function showCountdowns() {
  for (const element of document.querySelectorAll("[data-countdown]")) {
    const left = Math.ceil((Date.parse(element.dataset.countdown) - serverNow()) / 1000);
    setText(element, left > 0 ? `${Math.floor(left / 60)}:${String(left % 60).padStart(2, "0")} left` : "Time is up");
  }
}

function tick() {
  showCountdowns();
  const age = (serverNow() - Date.parse(current.measured_at)) / 1000;
  setText(byId("clock"), centralClock.format(serverNow()));
  setText(byId("data-age"), current.measured_at ? showAge(age) : UNKNOWN);
  const message = trouble(age);
  setText(byId("banner"), message);
  byId("banner").hidden = !message;
  document.body.classList.toggle("is-stale", Boolean(message));
}

const seat = current.seat;
const drawnFor = `${current.rulebook} ${current.source}`;
feed.addEventListener("document", () => {
  if (byId("live-headlines") && `${current.rulebook} ${current.source}` !== drawnFor) location.reload(); // other tiles
  if (current.seat !== seat) location.reload(); // other menus
  showFigures();
  tick();
});
showFigures();
tick();
setInterval(tick, 500);
addEventListener("htmx:afterSwap", showCountdowns);
