// What is recorded of each light.
import { groupedBy } from "../../../base/batches.js";
import type { Frame } from "../../../model/frame.js";
import { parseDate } from "../../../model/headers/header.js";
import type { FrameRecord } from "./types.js";

/** What is known of a light before any pixel is read. */
export function frameRecord({ header, name }: Frame, path: string): FrameRecord {
  const time = parseDate(header.text("DATE-OBS"))?.toISOString();
  return { path, name, time, exposureSeconds: header.number("EXPTIME") };
}

/** Such as "8 of them because too few stars stand out from the noise", for the commonest reason among these frames. */
export function whyLeftOut(records: FrameRecord[]): string {
  const reasons = records.flatMap(({ leftOut }) => leftOut ?? []);
  const [commonest = []] = groupedBy(reasons, (reason) => reason).sort((a, b) => b.length - a.length);
  return `${commonest.length < reasons.length ? `${commonest.length} of them ` : ""}because ${commonest[0]}`;
}
