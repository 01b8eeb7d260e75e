// Numbers and times in an operator's words.

const pad = (n) => String(n).padStart(2, "0");

export function duration(seconds) {
  const s = Math.round(seconds);
  if (s < 60) return `${s} s`;
  if (s < 3600) return `${Math.floor(s / 60)} min ${pad(s % 60)} s`;
  const minutes = Math.round(s / 60);
  return `${Math.floor(minutes / 60)} h ${pad(minutes % 60)} min`;
}

const clockStyle = { hour: "2-digit", minute: "2-digit", hourCycle: "h23" };
const clock = new Intl.DateTimeFormat("en-GB", clockStyle);
const weekdayClock = new Intl.DateTimeFormat("en-GB", { weekday: "short", ...clockStyle });
const dayClock = new Intl.DateTimeFormat("en-GB", { day: "numeric", month: "short", ...clockStyle });
const fullDate = new Intl.DateTimeFormat("en-GB", { day: "numeric", month: "short", year: "numeric", ...clockStyle });
const sixDaysS = 6 * 86400;

// timeAfter is the time of day that many seconds from now, with the day unless it is today.
export function timeAfter(seconds) {
  const then = new Date(Date.now() + seconds * 1000);
  if (Number.isNaN(then.getTime())) return "–";
  if (then.toDateString() === new Date().toDateString()) return clock.format(then);
  return (seconds < sixDaysS ? weekdayClock : dayClock).format(then);
}

export const date = (iso) => fullDate.format(new Date(iso));

// percent rounds down, so that 100 % means finished.
export const percent = (share) => `${Math.floor(share * 100 + 1e-9)} %`;

// fixed never shows a negative zero.
export const fixed = (value, decimals) => (Number(value.toFixed(decimals)) + 0).toFixed(decimals);

export const significant = (value) => String(Number(value.toPrecision(3)));

export const count = (n) => n.toLocaleString("en-GB");

export const unitOf = (axis) => ("xyz".includes(axis) ? "mm" : "°");

export const capital = (text) => text.charAt(0).toUpperCase() + text.slice(1);

// roundUp is the next of 1, 2, 3, 5, 10, 20... at or above value.
export function roundUp(value) {
  const decade = 10 ** Math.floor(Math.log10(value));
  return [1, 2, 3, 5, 10].find((step) => step * decade >= value) * decade;
}

// parseNumber takes a decimal point or comma. A browser's own number field may drop the comma, and read 1,5 as 15.
export function parseNumber(typed) {
  const text = typed.trim().replace("−", "-").replace(",", ".");
  return /^[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?$/i.test(text) ? Number(text) : NaN;
}
