// Makes sure that an exposure counts once, however many files hold it.
import { basename } from "node:path";
import { groupedBy, orFault } from "../../base/batches.js";
import { present } from "../../base/errors.js";
import { mapYielding } from "../../base/event-loop.js";
import { formatOfName } from "../../io/formats/table.js";
import { isCalibrated } from "../../model/headers/acquisition.js";
import { fileIdentity } from "../../runtime/files/identity.js";
import type { Capture, PassedOver } from "./capture.js";
import { identityOf } from "./identity.js";

/** The captures that stay, and the files that repeat them. */
export interface Sifted {
  captures: Capture[];
  passedOver: PassedOver[];
}

/** Of two files with the same pixels, the one whose path says so is the copy. */
const COPY_NAME = /copy|copie|kopie|backup|\(\d+\)\.\w+$/i;

function sifted(captures: Capture[], passedOver: PassedOver[]): Sifted {
  const gone = new Set(passedOver.map(({ path }) => path));
  return { captures: captures.filter(({ path }) => !gone.has(path)), passedOver };
}

/** Passes over copies. Files that differ only in pixels that were not sampled get identities of their own. */
export async function withoutCopies(captures: Capture[], signal: AbortSignal): Promise<Sifted> {
  const copies: PassedOver[] = [];
  const suspects = groupedBy(captures, ({ identity }) => identity).filter((group) => group.length > 1);
  for (const group of suspects) {
    const originals = new Map<string, Capture>();
    // Links to one file need not be read.
    const isOneFile = new Set(group.map(({ path }) => fileIdentity(path))).size === 1;
    for (const capture of group.toSorted((a, b) => Number(COPY_NAME.test(a.path)) - Number(COPY_NAME.test(b.path)))) {
      const { path, frame } = capture;
      const whole = isOneFile ? capture.identity : await orFault(identityOf(path, frame, signal, true));
      // A file that cannot be read is reported by what reads it next.
      if (whole instanceof Error) continue;
      const original = originals.get(whole);
      if (original) copies.push({ path, kind: "copy", reason: `it has the pixels of ${original.path}` });
      else originals.set(whole, capture);
    }
    if (originals.size > 1) for (const [whole, capture] of originals) capture.identity = whole;
  }
  return sifted(captures, copies);
}

/** 0 for a file as the camera gave it, and more for each step that has been done to it. */
function processingOf({ path, frame: { header } }: Capture): number {
  const isRewritten = /^(Siril|Starpipe|PixInsight)/i.test(header.text("PROGRAM") ?? "") || isCalibrated(header);
  const prefixes = /^((r|pp|bkg)_)*/.exec(basename(path))?.[0].split("_").length ?? 1;
  if (isRewritten) return prefixes + header.cards.filter((card) => card.startsWith("HISTORY")).length;
  return formatOfName(path)?.name === "JPG" ? 1 : 0;
}

/** Passes over the converted, calibrated and registered frames that earlier work has left, if their originals are there. */
export async function withoutProcessed(captures: Capture[], signal: AbortSignal): Promise<Sifted> {
  const dated = captures.filter(({ time, isMaster }) => time !== undefined && !isMaster);
  const rated = await mapYielding(dated, signal, (capture) => ({ capture, steps: processingOf(capture) }));
  const byExposure = groupedBy(rated, ({ capture }) => `${capture.type} ${capture.time}`);
  const processed = byExposure.flatMap((versions) => {
    const original = present(versions.toSorted((a, b) => a.steps - b.steps)[0]);
    const reason = `it was made from ${original.capture.path}`;
    const later = versions.filter(({ steps }) => steps > original.steps);
    return later.map(({ capture }): PassedOver => ({ path: capture.path, kind: "processed", reason }));
  });
  return sifted(captures, processed);
}
