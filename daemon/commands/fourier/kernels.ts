// Kernels, and the files that hold them. Here a kernel's first row is its top one, whatever the image's row order.
import { dirname } from "node:path";
import type { ConvolutionKernel } from "../../base/core-types.js";
import { present, UserError } from "../../base/errors.js";
import { readTable } from "../../base/text/table.js";
import { writeBareTiff } from "../../io/images/save.js";
import type { Kernel } from "../../model/findings.js";
import { inMemory, withStep, type Frame } from "../../model/frame.js";
import { Header } from "../../model/headers/header.js";
import type { Context } from "../../runtime/context.js";
import { requireDiskSpace } from "../../runtime/files/disk-space.js";
import { saveImage } from "../framework/saving.js";

/** In pixels. The weights pass through JavaScript, so there may be only about a million. */
const MAX_SIDE = 1001;
/** Sums of weights this large still fit in a 32-bit float. */
const MAX_WEIGHT = 1e20;

/** A kernel from the core, which always gives it as a table. */
export function asTable(kernel: ConvolutionKernel): Kernel {
  if (kernel.form !== "table") throw new Error("the core gave a kernel that is not a table");
  return kernel;
}

/** The kernel with its rows in the opposite order. */
export function upsideDown({ width, weights }: Kernel): Kernel {
  const rows = Array.from({ length: weights.length / width }, (_, y) => weights.slice(y * width, (y + 1) * width));
  return { form: "table", width, weights: rows.reverse().flat() };
}

/** Turns a kernel from top-down to the row order of the frame, or back. */
export function orientedFor(frame: Frame, kernel: Kernel): Kernel {
  return frame.header.text("ROWORDER") === "TOP-DOWN" ? kernel : upsideDown(kernel);
}

function checkSize(name: string, width: number, height: number): void {
  if (Math.max(width, height) > MAX_SIDE)
    throw new UserError(`${name} is ${width}x${height}, and a kernel's side is at most ${MAX_SIDE}`);
}

/** Reads a kernel from an image, in the file's own row order. */
export async function kernelOfImage(file: Frame, context: Context): Promise<Kernel> {
  checkSize(file.name, file.width, file.height);
  return asTable(await context.run("readKernel", { recipe: file.recipe }));
}

/** Reads a kernel from a table of text. A side of even length gets a zero at its end. */
export async function kernelOfTable(name: string, context: Context): Promise<Kernel> {
  const table = await readTable(context.resolve(name), context.signal);
  const { length } = present(table.rows[0]).cells;
  checkSize(name, length, table.rows.length);
  const rows = table.rows.map((row) => {
    if (row.cells.length !== length) table.fail(row, `${row.cells.length} weights, where the first row has ${length}`);
    const weights = row.cells.map((_, column) => table.number(row, column));
    if (weights.some((weight) => Math.abs(weight) > MAX_WEIGHT)) table.fail(row, "a weight is too large");
    return weights;
  });
  const width = length | 1;
  const weight = (_: unknown, at: number): number => rows[Math.floor(at / width)]?.[at % width] ?? 0;
  return { form: "table", width, weights: Array.from({ length: width * (rows.length | 1) }, weight) };
}

/** Writes a kernel as FITS or TIFF, scaled to a peak of 1. */
export async function saveKernel(kernel: Kernel, name: string, context: Context): Promise<void> {
  using pixels = await context.run("keepKernel", { kernel });
  const frame: Frame = {
    recipe: inMemory(pixels),
    width: kernel.width,
    height: kernel.weights.length / kernel.width,
    channels: 1,
    bits: 32,
    header: new Header([]).with("ROWORDER", "TOP-DOWN", "Order of the stored rows"),
    name,
  };
  await (/\.tiff?$/i.test(name) ? saveTiff : saveImage)(frame, name, context);
}

async function saveTiff(frame: Frame, name: string, context: Context): Promise<void> {
  const path = context.resolve(name);
  requireDiskSpace(dirname(path), 4 * frame.width * frame.height);
  await writeBareTiff(withStep(frame, { kind: "flip" }), context.outputs.stage(path), 32, context);
  await context.commit();
  context.log(`Saving TIFF: 32-bit file ${name}`);
}
