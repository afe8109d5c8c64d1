// A stack reads all its frames tile by tile. A camera's raw file, a PNG or a gzipped FITS file can only be decoded whole.
import { eachOrFault, inBatches } from "../../base/batches.js";
import { present } from "../../base/errors.js";
import { sumOf } from "../../base/numbers.js";
import type { Frame } from "../../model/frame.js";
import { requireDiskSpace } from "../../runtime/files/disk-space.js";
import { removeQuickly } from "../../runtime/files/remove.js";
import type { Task } from "../../runtime/task.js";
import { formatOfName } from "../formats/table.js";
import { cardsToWrite } from "./save.js";

/** Enough files for all threads. A job that fails is repeated in halves, so it must not be long. */
const FILES_PER_JOB = 16;

/** Frames that can be read by tile until this is disposed of. */
export interface Unpacked extends Disposable {
  /** For each frame that was given, its stand-in or why it cannot be read. */
  frames: (Frame | Error)[];
}

function isReadByTile({ recipe: { source } }: Frame): boolean {
  if (source.kind !== "file") return true;
  const format = formatOfName(source.path)?.name;
  return format === "SER" || (format === "FITS" && !/\.gz$/i.test(source.path));
}

/** Decodes the frames that need it into scratch files in `folder`. Others stay as they are. */
export async function unpacked(frames: Frame[], folder: string, task: Task): Promise<Unpacked> {
  const packed = frames.filter((frame) => !isReadByTile(frame));
  const bytes = sumOf(packed.map(({ width, height, channels, bits }) => (width * height * channels * bits) / 8));
  if (bytes > 0) requireDiskSpace(folder, bytes, " Frames in formats other than FITS and SER are decoded there.");

  const scratch: string[] = [];
  async function decode(some: Frame[]): Promise<Frame[]> {
    const files = some.map((frame) => {
      return { recipe: frame.recipe, path: task.outputs.scratch(folder), bits: frame.bits, cards: cardsToWrite(frame) };
    });
    const paths = files.map(({ path }) => path);
    scratch.push(...paths);
    await task.run("write", { files });
    const described = await task.run("describe", { paths });
    return some.map((frame, index) => ({ ...frame, recipe: { source: present(described[index]).source, steps: [] } }));
  }

  const standIns = new Map<Frame, Frame | Error>();
  for (const batch of inBatches(packed, FILES_PER_JOB)) {
    const decoded = await eachOrFault(batch, decode);
    batch.forEach((frame, index) => standIns.set(frame, present(decoded[index])));
    task.progress((100 * standIns.size) / packed.length);
  }
  return {
    frames: frames.map((frame) => standIns.get(frame) ?? frame),
    [Symbol.dispose]: () => removeQuickly(scratch),
  };
}
