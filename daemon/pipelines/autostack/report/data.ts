// A run's outcome as the report tells it. Reports get shared, so their paths do not lead through the user's folders.
import { basename, isAbsolute, relative, sep } from "node:path";
import { SOFTWARE } from "../../../base/version.js";
import type { RunOutcome, StackOutcome } from "../outcome.js";
import type { FrameRecord } from "../stacking/types.js";
import { REPORT_FORMAT, type Report, type ReportFrame, type ReportStack } from "./schema.js";

/** Figures are measured in single precision, which has no more digits than these. */
const SIGNIFICANT_DIGITS = 6;

/** The content of report.json, from which the page is made too. */
export function reportOf(outcome: RunOutcome, created: Date): Report {
  return {
    ...REPORT_FORMAT,
    software: SOFTWARE,
    created: created.toISOString(),
    folder: basename(outcome.input),
    passedOver: outcome.passedOver.map(({ path, kind, reason }) => ({
      file: within(outcome.input, path),
      kind,
      reason: shortened(reason, outcome),
    })),
    pictures: outcome.pictures.map(({ target, stacks, palette, file }) => ({
      target,
      stacks,
      palette: palette ?? null,
      file: within(outcome.out, file),
    })),
    stacks: outcome.stacks.map((stack) => stackOf(stack, outcome)),
  };
}

function stackOf(stack: StackOutcome, run: RunOutcome): ReportStack {
  const indices = indicesInFiles(stack.frames);
  return {
    name: stack.name,
    target: stack.target,
    filter: stack.filter ?? null,
    file: stack.file ? within(run.out, stack.file) : null,
    failure: stack.failure ? shortened(stack.failure, run) : null,
    parts: stack.parts.map((part) => within(run.out, part)),
    exposureSeconds: stack.exposureSeconds,
    warnings: stack.warnings.map((warning) => shortened(warning, run)),
    masters: stack.masters.map(({ role, name, file, frames, lights, reason }) => ({
      role,
      name,
      file: file ? within(run.out, file) : null,
      frames,
      lights,
      reason: shortened(reason, run),
    })),
    choices: stack.choices.map(({ subject, value, reason, option }) => ({ subject, value, reason, option })),
    frames: stack.frames.map((record, place) => frameOf(record, indices[place] ?? null, run)),
  };
}

function frameOf(record: FrameRecord, index: number | null, run: RunOutcome): ReportFrame {
  return {
    name: record.name,
    file: within(run.input, record.path),
    index,
    time: record.time ?? null,
    exposureSeconds: rounded(record.exposureSeconds),
    fwhm: rounded(record.fwhm),
    roundness: rounded(record.roundness),
    stars: rounded(record.stars),
    sharpness: rounded(record.sharpness),
    sky: rounded(record.sky),
    noise: rounded(record.noise),
    transparency: rounded(record.transparency),
    weight: rounded(record.weight),
    trails: rounded(record.trails),
    leftOut: record.leftOut ? shortened(record.leftOut, run) : null,
  };
}

/** Each frame's place in its film, from 0, or null for a frame with a file of its own. */
function indicesInFiles(records: FrameRecord[]): (number | null)[] {
  const counts = new Map<string, number>();
  const indices = records.map(({ path }) => {
    const index = counts.get(path) ?? 0;
    counts.set(path, index + 1);
    return index;
  });
  return records.map(({ path }, place) => (counts.get(path) === 1 ? null : (indices[place] ?? null)));
}

function rounded(value: number | undefined): number | null {
  return value !== undefined && Number.isFinite(value) ? Number(value.toPrecision(SIGNIFICANT_DIGITS)) : null;
}

/** The path from `folder` on, with forward slashes. Of a file elsewhere, only the name. */
function within(folder: string, path: string): string {
  const parts = relative(folder, path).split(sep);
  const isElsewhere = parts[0] === "" || parts[0] === ".." || isAbsolute(parts.join(sep));
  return isElsewhere ? basename(path) : parts.join("/");
}

/** A message without the run's folders in its paths. */
function shortened(message: string, { input, out }: RunOutcome): string {
  return message
    .replaceAll(out + sep, "")
    .replaceAll(input + sep, "")
    .replaceAll(input, () => basename(input));
}
