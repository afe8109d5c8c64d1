import type { Frame } from "../../../model/frame.js";
import { parseDate } from "../../../model/headers/header.js";
import type { FrameRecord } from "./types.js";

/** What is known of a light before any pixel is read. */
export function frameRecord({ header, name }: Frame, path: string): FrameRecord {
  const time = parseDate(header.text("DATE-OBS"))?.toISOString();
  return { path, name, time, exposureSeconds: header.number("EXPTIME") };
}
