import { present } from "../../base/errors.js";
import { meanOf } from "../../base/numbers.js";
import { parseDate, type Header } from "./header.js";

/** What a stack is made of. Times are Julian dates. */
export interface Exposure {
  frames: number;
  seconds: number;
  start?: number;
  end?: number;
}

const SECONDS_PER_DAY = 86_400;
const UNIX_EPOCH_JULIAN_DATE = 2_440_587.5;

/** The exposure that a header states. A frame that is itself a stack counts with all that is in it. */
export function exposureOf(header: Header): Exposure {
  const date = parseDate(header.text("DATE-OBS"));
  const seconds = header.number("EXPTIME") ?? 0;
  const start = header.number("EXPSTART") || (date && date.getTime() / 1000 / SECONDS_PER_DAY + UNIX_EPOCH_JULIAN_DATE);
  const end = header.number("EXPEND") || (start && start + seconds / SECONDS_PER_DAY);
  return { frames: header.number("STACKCNT") || 1, seconds: header.number("LIVETIME") || seconds, start, end };
}

/** The middle of the exposure, as a Julian date. */
export function middleOf(header: Header): number | undefined {
  const { start, end } = exposureOf(header);
  return start === undefined || end === undefined ? undefined : (start + end) / 2;
}

/** The exposure of two frames or stacks together. */
export function addExposures(a: Exposure, b: Exposure): Exposure {
  const either = (pick: (x: number, y: number) => number, x?: number, y?: number): number | undefined =>
    x !== undefined && y !== undefined ? pick(x, y) : (x ?? y);
  const start = either(Math.min, a.start, b.start);
  const end = either(Math.max, a.end, b.end);
  return { frames: a.frames + b.frames, seconds: a.seconds + b.seconds, start, end };
}

function withPeriod(header: Header, start: number, end: number): Header {
  return header.with("EXPSTART", start, "[JD] Start of the first").with("EXPEND", end, "[JD] End of the last");
}

/** Writes a stack's exposure into its header. */
export function withExposure(header: Header, { frames, seconds, start, end }: Exposure): Header {
  const counted = header
    .with("STACKCNT", frames, "Frames in the stack")
    .with("LIVETIME", seconds, "[s] Their total exposure");
  return start === undefined || end === undefined ? counted : withPeriod(counted, start, end);
}

/** The earliest start, the latest end and the mean exposure time of the images that state them. */
export function withTimesOfAll(header: Header, parts: Header[]): Header {
  const stated = (key: string): number[] => parts.flatMap((part) => part.number(key) || []);
  const dates = parts.flatMap((part) => parseDate(part.text("DATE-OBS"))?.getTime() ?? []);
  const earliest = Math.min(...dates);
  const ownDate = parseDate(header.text("DATE-OBS"))?.getTime();
  let result = header;
  if (dates.length > 0 && earliest !== ownDate)
    result = result.with("DATE-OBS", new Date(earliest).toISOString().slice(0, -1), "Start of the first exposure, UTC");
  const seconds = stated("EXPTIME");
  if (seconds.some((each) => each !== header.number("EXPTIME")))
    result = result.with("EXPTIME", meanOf(seconds), "[s] Mean exposure time");
  const starts = stated("EXPSTART");
  const ends = stated("EXPEND");
  return starts.length > 0 && ends.length > 0 ? withPeriod(result, Math.min(...starts), Math.max(...ends)) : result;
}

/** The header of an image made of several: the first one's, with `sum` counting the exposure of them all. */
export function combinedHeader(headers: Header[], sum: boolean): Header {
  const first = present(headers[0]);
  if (headers.length === 1) return first;
  const mixed = headers.some((header) => header.text("FILTER") !== first.text("FILTER"));
  const header = withTimesOfAll(mixed ? first.with("FILTER", "mixed") : first, headers);
  if (!sum) return header;
  const { frames, seconds } = headers.map(exposureOf).reduce(addExposures);
  return withExposure(header, { frames, seconds });
}
