// Sequences in one file: SER films, and FITS files with many images.
import { basename, join } from "node:path";
import type { SerLabels } from "../../base/core-types.js";
import { errorText, present, reworded, UserError } from "../../base/errors.js";
import { mapYielding } from "../../base/event-loop.js";
import { isMosaic, mosaicOf, xtransOf } from "../../model/bayer.js";
import { RECIPE_EXTENSION, type Bits, type Frame } from "../../model/frame.js";
import { Header, parseDate } from "../../model/headers/header.js";
import type { Container, Member, Sequence } from "../../model/sequence.js";
import { countImagesInFile } from "../../runtime/core.js";
import { isFile } from "../../runtime/files/names.js";
import type { Task, Workspace } from "../../runtime/task.js";
import { PLAIN_FITS_EXTENSIONS } from "../formats/table.js";
import { openFiles, recipePath, spellingsOf } from "../images/open.js";
import { cardsToWrite, compressionOf, fitsExtension, withWrittenCards } from "../images/save.js";
import { onOneScale } from "../images/scale.js";
import { countRecipes, stageRecipes, standsForFilm } from "../recipes/file.js";

type Place = Pick<Sequence, "folder" | "name">;

/** Where a new file of this kind goes. */
export function containerPath({ folder, name }: Place, kind: Container, task: Task): string {
  return join(folder, name + (kind === "ser" ? ".ser" : fitsExtension(task)));
}

/** The file itself, or the recipes that stand in for it. */
export function findContainer({ folder, name }: Place, kind: Container, workspace: Workspace): string | undefined {
  const withPacked = (plain: string): string[] => [plain, `${plain}.fz`];
  const usual = withPacked(workspace.settings.get("core.extension"));
  // A recipe has replaced the file with the usual extension, so it also comes before those with others.
  const fits = [...usual, RECIPE_EXTENSION, ...PLAIN_FITS_EXTENSIONS.flatMap(withPacked)];
  const extensions = kind === "ser" ? [".ser", ".SER", RECIPE_EXTENSION] : fits;
  return extensions.map((extension) => join(folder, name + extension)).find(isFile);
}

/** How many images a FITS, SER or recipe file holds. */
export function countImages(path: string): number {
  try {
    return path.endsWith(RECIPE_EXTENSION) ? countRecipes(path) : countImagesInFile(path);
  } catch (error) {
    throw reworded(error, errorText(error));
  }
}

/** The sequence of all images of one file, without any registration data. */
export function sequenceOfContainer(place: Place, container: Container, count: number): Sequence {
  const members = Array.from({ length: count }, (_, number) => ({ number, included: true, registration: [] }));
  return { ...place, digits: 0, channels: -1, members, container };
}

/** The sequence of a SER file of this name, or of a FITS file with two images or more. */
export function scanContainer(place: Place, task: Task): Sequence | undefined {
  for (const kind of ["ser", "fits"] as const) {
    const path = findContainer(place, kind, task);
    if (!path || (kind === "ser" && path.endsWith(RECIPE_EXTENSION) && !standsForFilm(path))) continue;
    const count = countImages(path);
    if (count > 1 || kind === "ser") return sequenceOfContainer(place, kind, count);
  }
  return undefined;
}

/** The frames of these members of a sequence that is one file. */
export async function openContained(
  sequence: Sequence,
  members: Member[],
  task: Task,
): Promise<{ member: Member; frame: Frame; path: string }[]> {
  const kind = present(sequence.container);
  const path = findContainer(sequence, kind, task);
  if (!path)
    throw new UserError(`${containerPath(sequence, kind, task)} is missing, and ${sequence.name} is in it`, {
      kind: "not_found",
      path: containerPath(sequence, kind, task),
    });
  const [stored = []] = await openFiles([path], true, task);
  const frames = await onOneScale(stored, task);
  return members.map((member) => {
    const frame = frames[member.number];
    if (!frame)
      throw new UserError(`${path} has ${frames.length} image(s), and ${sequence.name}.seq lists more; delete that`, {
        kind: "bad_file",
        path,
      });
    return { member, path, frame: { ...frame, name: `image ${member.number + 1} of ${basename(path)}` } };
  });
}

/** The frames at the one depth that the file stores them all in. */
export function atCommonDepth(frames: Frame[], kind: Container): Frame[] {
  const deepest = frames.reduce((max, { bits }) => Math.max(max, bits), 8);
  const bits = (kind === "ser" ? Math.min(deepest, 16) : deepest) as Bits;
  return frames.map((frame) => ({ ...frame, bits }));
}

/** What a SER file can say of its frames: names, the colour pattern from the top row, and each frame's time. */
function serLabels(frames: Frame[], task: Task): SerLabels {
  const first = present(frames[0]);
  const { settings } = task;
  if (xtransOf(first, settings)) throw new UserError(`${first.name} is an X-Trans image, which SER cannot describe`);
  const rows = isMosaic(first) ? mosaicOf(first, settings) : undefined;
  const fromTop = first.height % 2 === 0 ? rows?.toReversed() : rows;
  const times = frames.flatMap(({ header }) => {
    const text = header.text("DATE-OBS");
    const date = parseDate(text);
    // A Date holds only milliseconds.
    const microseconds = /\.\d{3}(\d{1,3})/.exec(text ?? "")?.[1] ?? "";
    return date ? [1000 * date.getTime() + Number(microseconds.padEnd(3, "0"))] : [];
  });
  const label = (key: string): string => first.header.text(key) ?? "";
  return {
    names: [label("OBSERVER"), label("INSTRUME"), label("TELESCOP")],
    pattern: fromTop?.flatMap((row) => row.map((colour) => "RGB".charAt(colour))).join(""),
    times: times.length === frames.length ? times : [],
  };
}

/** The frames with only the cards that a film of them would give back. */
function withFilmHeaders(frames: Frame[], task: Task): Frame[] {
  const { names, pattern, times } = serLabels(frames, task);
  const [OBSERVER, INSTRUME, TELESCOP] = names;
  return frames.map((frame) => {
    const date = times.length > 0 ? frame.header.text("DATE-OBS") : undefined;
    const cards = { "DATE-OBS": date, OBSERVER, INSTRUME, TELESCOP, ROWORDER: "BOTTOM-UP", BAYERPAT: pattern };
    let header = new Header([]);
    for (const [key, value] of Object.entries(cards)) if (value) header = header.with(key, value);
    return { ...frame, header };
  });
}

/** Stages frames of one size as one file, or with `lean` as the recipes that stand in for it. */
export async function stageContainer(
  { path, kind, frames: given }: { path: string; kind: Container; frames: Frame[] },
  task: Task,
  { span = [0, 100], inTurn = false, lean = false }: { span?: [number, number]; inTurn?: boolean; lean?: boolean } = {},
): Promise<void> {
  const frames = atCommonDepth(given, kind);
  const target = lean ? recipePath(path) : path;
  task.outputs.protect(...spellingsOf(path));
  for (const other of spellingsOf(path)) if (other !== target) task.outputs.supersede(other);
  if (lean) {
    const stored = kind === "ser" ? withFilmHeaders(frames, task) : frames.map(withWrittenCards);
    const outputs = stored.map((frame) => ({ frame, path: target }));
    return stageRecipes(outputs, task, kind === "ser" ? "SER" : "FITS");
  }
  const { width, height, channels, bits } = present(frames[0]);
  const format = kind === "ser" ? { ser: serLabels(frames, task) } : { compression: compressionOf(path, task) };
  const series = await mapYielding(frames, task.signal, (frame) => ({
    recipe: frame.recipe,
    cards: kind === "ser" ? [] : cardsToWrite(frame),
  }));
  const job = { path: task.outputs.stage(path), frames: series, width, height, channels, bits, inTurn, ...format };
  const { source } = present(frames[0]).recipe;
  if (kind === "ser") task.outputs.noteCopy(path, source.kind === "file" ? source.path : "");
  await task.run("writeSeries", job, span);
}
