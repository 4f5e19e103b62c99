// Times are Unix seconds, and are shown in the area's zone, wherever the browser is.

export const MINUTE = 60;
export const HOUR = 3600;
const QUARTER = 900;
const STEPS = [1, 2, 5, 10, 15, 30, 60, 120, 180, 360, 720].map((minutes) => minutes * MINUTE);

let offsetFormat;
const offsets = new Map();

export function setZone(timeZone) {
  offsetFormat = new Intl.DateTimeFormat("en-GB", { timeZone, timeZoneName: "longOffset" });
  offsets.clear();
}

export const parseTime = (text) => (text ? Date.parse(text) / 1000 : null);
export const isoTime = (time) => new Date(Math.floor(time) * 1000).toISOString();

function offsetAt(time) {
  const quarter = Math.floor(time / QUARTER);
  if (!offsets.has(quarter)) {
    const found = offsetFormat.format(quarter * QUARTER * 1000).match(/GMT(.)(\d+):(\d+)/);
    const [, sign, hours, minutes] = found ?? [null, "+", 0, 0];
    offsets.set(quarter, (sign === "+" ? 1 : -1) * (hours * HOUR + minutes * MINUTE));
  }
  return offsets.get(quarter);
}

const local = (time) => new Date((time + offsetAt(time)) * 1000);

export const clock = (time) => local(time).toISOString().slice(11, 16);
export const clockWithSeconds = (time) => local(time).toISOString().slice(11, 19);
export const day = (time) => local(time).toUTCString().slice(0, 16).replace(",", "");

/** Round local times between two, no more than `most` of them. */
export function ticks(start, end, most) {
  const step = STEPS.find((each) => (end - start) / each <= most) ?? 24 * HOUR;
  const offset = offsetAt(start);
  const found = [];
  for (let time = Math.ceil((start + offset) / step) * step - offset; time <= end; time += step) found.push(time);
  return found;
}

export function duration(seconds) {
  const size = Math.round(Math.abs(seconds));
  const minutes = Math.round(size / MINUTE);
  const sign = seconds < 0 && size ? "−" : "";
  if (size && size < MINUTE) return `${sign}${size} s`;
  if (minutes < 120) return `${sign}${minutes} min`;
  return `${sign}${Math.floor(minutes / 60)} h ${String(minutes % 60).padStart(2, "0")}`;
}
