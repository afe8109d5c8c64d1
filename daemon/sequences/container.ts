// Sequences in one file: SER films, and FITS files with many images.
import { basename, join } from "node:path";
import { native, type SerLabels } from "../core/index.js";
import { errorText, present, UserError } from "../errors.js";
import { isFile } from "../files/names.js";
import { PLAIN_FITS_EXTENSIONS } from "../formats/table.js";
import { isMosaic, mosaicOf, xtransOf } from "../frames/bayer.js";
import type { Bits, Frame } from "../frames/frame.js";
import { onOneScale } from "../frames/scale.js";
import { openFiles, recipePath, spellingsOf } from "../frames/open.js";
import { cardsToWrite, compressionOf, fitsExtension, withWrittenCards } from "../frames/save.js";
import { Header, parseDate } from "../headers/header.js";
import { countRecipes, RECIPE_EXTENSION, stageRecipes, standsForFilm } from "../recipes/file.js";
import { mapBreathing } from "../session/breathe.js";
import type { Context } from "../session/context.js";
import type { Container, Member, Sequence } from "./sequence.js";

type Place = Pick<Sequence, "folder" | "name">;

/** Where a new file of this kind goes. */
export function containerPath({ folder, name }: Place, kind: Container, context: Context): string {
  return join(folder, name + (kind === "ser" ? ".ser" : fitsExtension(context)));
}

/** The file itself, or the recipes that stand in for it. */
function findContainer({ folder, name }: Place, kind: Container, context: Context): string | undefined {
  const withPacked = (plain: string): string[] => [plain, `${plain}.fz`];
  const usual = withPacked(context.session.settings.get("core.extension"));
  // A recipe has replaced the file with the usual extension, so it also comes before those with others.
  const fits = [...usual, RECIPE_EXTENSION, ...PLAIN_FITS_EXTENSIONS.flatMap(withPacked)];
  const extensions = kind === "ser" ? [".ser", ".SER", RECIPE_EXTENSION] : fits;
  return extensions.map((extension) => join(folder, name + extension)).find(isFile);
}

export function countImages(path: string): number {
  try {
    return path.endsWith(RECIPE_EXTENSION) ? countRecipes(path) : native().countImages(path);
  } catch (error) {
    throw new UserError(errorText(error));
  }
}

export function sequenceOfContainer(place: Place, container: Container, count: number): Sequence {
  const members = Array.from({ length: count }, (_, number) => ({ number, included: true, registration: [] }));
  return { ...place, digits: 0, channels: -1, members, container };
}

/** The sequence of a SER file of this name, or of a FITS file with two images or more. */
export function scanContainer(place: Place, context: Context): Sequence | undefined {
  for (const kind of ["ser", "fits"] as const) {
    const path = findContainer(place, kind, context);
    if (!path || (kind === "ser" && path.endsWith(RECIPE_EXTENSION) && !standsForFilm(path))) continue;
    const count = countImages(path);
    if (count > 1 || kind === "ser") return sequenceOfContainer(place, kind, count);
  }
  return undefined;
}

export async function openContained(
  sequence: Sequence,
  members: Member[],
  context: Context,
): Promise<{ member: Member; frame: Frame; path: string }[]> {
  const kind = present(sequence.container);
  const path = findContainer(sequence, kind, context);
  if (!path) throw new UserError(`${containerPath(sequence, kind, context)} is missing, and ${sequence.name} is in it`);
  const [stored = []] = await openFiles([path], true, context);
  const frames = await onOneScale(stored, context);
  return members.map((member) => {
    const frame = frames[member.number];
    if (!frame)
      throw new UserError(`${path} has ${frames.length} image(s), and ${sequence.name}.seq lists more; delete that`);
    return { member, path, frame: { ...frame, name: `image ${member.number + 1} of ${basename(path)}` } };
  });
}

/** The frames at the one depth that the file stores them all in. */
export function atCommonDepth(frames: Frame[], kind: Container): Frame[] {
  const deepest = frames.reduce((most, { bits }) => Math.max(most, bits), 8);
  const bits = (kind === "ser" ? Math.min(deepest, 16) : deepest) as Bits;
  return frames.map((frame) => ({ ...frame, bits }));
}

function serLabels(frames: Frame[], context: Context): SerLabels {
  const [first, { settings }] = [present(frames[0]), context.session];
  if (xtransOf(first, settings)) throw new UserError(`${first.name} is an X-Trans image, which SER cannot describe`);
  const rows = isMosaic(first) ? mosaicOf(first, settings) : undefined;
  const fromTop = first.height % 2 === 0 ? rows?.toReversed() : rows;
  const times = frames.flatMap(({ header }) => {
    const text = header.text("DATE-OBS");
    const [date, micros = ""] = [parseDate(text), /\.\d{3}(\d{1,3})/.exec(text ?? "")?.[1]];
    return date ? [1000 * date.getTime() + Number(micros.padEnd(3, "0"))] : [];
  });
  const label = (key: string): string => first.header.text(key) ?? "";
  return {
    names: [label("OBSERVER"), label("INSTRUME"), label("TELESCOP")],
    pattern: fromTop?.flatMap((row) => row.map((colour) => "RGB".charAt(colour))).join(""),
    times: times.length === frames.length ? times : [],
  };
}

/** The frames with only the cards that a film of them would give back. */
function withFilmHeaders(frames: Frame[], context: Context): Frame[] {
  const { names, pattern, times } = serLabels(frames, context);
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
  context: Context,
  { span = [0, 100], inTurn = false, lean = false }: { span?: [number, number]; inTurn?: boolean; lean?: boolean } = {},
): Promise<void> {
  const frames = atCommonDepth(given, kind);
  const target = lean ? recipePath(path) : path;
  context.outputs.protect(...spellingsOf(path));
  for (const other of spellingsOf(path)) if (other !== target) context.outputs.supersede(other);
  if (lean) {
    const stored = kind === "ser" ? withFilmHeaders(frames, context) : frames.map(withWrittenCards);
    const outputs = stored.map((frame) => ({ frame, path: target }));
    return stageRecipes(outputs, context, kind === "ser" ? "SER" : "FITS");
  }
  const { width, height, channels, bits } = present(frames[0]);
  const format = kind === "ser" ? { ser: serLabels(frames, context) } : { compression: compressionOf(path, context) };
  const series = await mapBreathing(frames, context.signal, (frame) => ({
    recipe: frame.recipe,
    cards: kind === "ser" ? [] : cardsToWrite(frame),
  }));
  const job = { path: context.outputs.stage(path), frames: series, width, height, channels, bits, inTurn, ...format };
  const { source } = present(frames[0]).recipe;
  if (kind === "ser") context.outputs.noteCopy(path, source.kind === "file" ? source.path : "");
  await context.run("writeSeries", job, span);
}
