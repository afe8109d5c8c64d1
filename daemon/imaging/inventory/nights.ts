// Which night a frame belongs to. DATE-OBS is in UTC, so the local noon that parts two nights has to be found.
import { basename } from "node:path";
import { present } from "../../base/errors.js";
import { parseDate, type Header } from "../../model/headers/header.js";

export const HOUR_MS = 3_600_000;
export const DAY_MS = 24 * HOUR_MS;
const DEGREES_PER_HOUR = 15;
/** The largest difference between a local clock and UTC. */
const MAX_ZONE_MS = 14 * HOUR_MS;
/** More frames are taken in the evening than towards morning, so a session's middle is before midnight. */
const SESSION_TO_MIDNIGHT_MS = 1.5 * HOUR_MS;
/** Lights that are further apart than this have a day between them. */
const DAYLIGHT_MS = 9 * HOUR_MS;

/** The 24 hours from one local noon to the next. */
export interface Night {
  /** In milliseconds since 1970. */
  midnight: number;
  /** Whether nothing states the local time, so that it is guessed from when the lights were taken. */
  isGuessed: boolean;
}

/** The local time that capture programs put into names, as if it were UTC. */
function timeInName(path: string): number | undefined {
  const stamp = /(20\d\d)-?(\d\d)-?(\d\d)[-_T](\d\d)[-_]?(\d\d)[-_]?(\d\d)/.exec(basename(path));
  const [, year, month, day, hour, minute, second] = stamp ?? [];
  return stamp ? parseDate(`${year}-${month}-${day}T${hour}:${minute}:${second}`)?.getTime() : undefined;
}

/** The start of the exposure, in milliseconds since 1970. */
export function timeOf(header: Header, path: string): number | undefined {
  return parseDate(header.text("DATE-OBS"))?.getTime() ?? timeInName(path);
}

/** How far the local clock is ahead of `time`, if anything says. */
function zoneOffsetMs(time: number, header: Header, path: string): number | undefined {
  const local = parseDate(header.text("DATE-LOC"))?.getTime() ?? timeInName(path);
  if (local !== undefined && Math.abs(local - time) <= MAX_ZONE_MS) return local - time;
  // Programs that know no site write 0.
  const longitude = header.number("SITELONG");
  return longitude ? (longitude / DEGREES_PER_HOUR) * HOUR_MS : undefined;
}

/** The night of a frame that was begun at `time`. */
export function nightOf(time: number, header: Header, path: string): Night {
  const offset = zoneOffsetMs(time, header, path);
  if (offset === undefined) return { midnight: time, isGuessed: true };
  return { midnight: Math.round((time + offset) / DAY_MS) * DAY_MS - offset, isGuessed: false };
}

/** Sorts frames by time, and parts them at each longer pause. Those without a time come last, as one run. */
export function splitAtPauses<T extends { time?: number }>(frames: T[], pauseMs: number): T[][] {
  const dated = frames.filter(({ time }) => time !== undefined).sort((a, b) => present(a.time) - present(b.time));
  const undated = frames.filter(({ time }) => time === undefined);
  const runs: T[][] = [];
  let last = -Infinity;
  for (const frame of dated) {
    if (present(frame.time) - last > pauseMs) runs.push([]);
    present(runs.at(-1)).push(frame);
    last = present(frame.time);
  }
  return undated.length > 0 ? [...runs, undated] : runs;
}

/** Gives all lights of a session the same guess at their night, so that they get the same flats. */
export function settleGuessedNights(lights: { time?: number; night?: Night }[]): void {
  const guessed = lights.filter(({ night }) => night?.isGuessed);
  for (const session of splitAtPauses(guessed, DAYLIGHT_MS)) {
    const start = present(session[0]?.time);
    const end = present(session.at(-1)?.time);
    // Frames from several parts of the world can follow each other round the clock.
    if (end - start > DAY_MS - DAYLIGHT_MS) continue;
    const midnight = (start + end) / 2 + SESSION_TO_MIDNIGHT_MS;
    for (const light of session) light.night = { midnight, isGuessed: true };
  }
}
