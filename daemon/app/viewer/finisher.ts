// Finished pictures for the page. All but the stretch is kept in memory, so that the sliders answer quickly.
import { cleaned, stretched } from "../../imaging/finishing/finish.js";
import { measureNoise, shrinkages } from "../../imaging/finishing/noise.js";
import type { Look } from "../../imaging/finishing/options.js";
import { paletteOf } from "../../imaging/finishing/palettes.js";
import { planFinish, type FinishPlan } from "../../imaging/finishing/plan.js";
import { binned } from "../../imaging/geometry/moves.js";
import { cropped, type Region } from "../../imaging/previews/geometry.js";
import { inMemory, withStep, type Frame } from "../../model/frame.js";
import type { Task } from "../../runtime/task.js";

/** A frame is binned until its longest side is nearest to this, in pixels. */
const OVERVIEW_SIDE = 1600;
/** The overview serves for a picture that is up to this many times its size. */
const MAX_ENLARGEMENT = 1.5;
/** Enough to switch between a stack and its newest frame. */
const MAX_OVERVIEWS = 2;
/** A larger part is drawn straight from the stack, and takes no memory from the stacking. */
const MAX_DETAIL_PIXELS = 4e6;
/** How far around a part its noise is measured and reduced, in pixels. The coarsest scale reaches about this far. */
const DETAIL_MARGIN = 128;

/** A frame whose pixels are the viewer's own, so that they outlast the stack's. */
interface Held extends Disposable {
  frame: Frame;
}

/** The whole of a frame, binned and cleaned. Its plan serves every part of the frame, so zooming changes no tone. */
interface Overview {
  /** The keys under which it has been asked for. */
  keys: string[];
  factor: number;
  plan: FinishPlan;
  held: Held;
}

/** A frame to finish. `key` names its pixels, and `heldKey` earlier ones that will do if they are still in memory. */
export interface Source {
  frame: Frame;
  key: string;
  heldKey: string;
}

/** The part that is wanted, and the longest side of its picture. */
export interface Framing {
  region?: Region;
  size: number;
}

/** Calls must not overlap, and a frame that one gives is good until the next. */
export class Finisher {
  /** The most recently used comes last. */
  private overviews: Overview[] = [];
  private detail: { overview: Overview; key: string; held: Held } | undefined;

  async finished(source: Source, { region, size }: Framing, look: Look, task: Task): Promise<Frame> {
    const { frame } = source;
    const part = cropped(frame, region);
    const overview = await this.overviewOf(source, task);
    const step = Math.max(part.width, part.height) / size;
    const isWhole = part.width === frame.width && part.height === frame.height;
    const suffices = overview.factor <= MAX_ENLARGEMENT * Math.max(step, 1);
    const linear =
      suffices || (isWhole && size <= MAX_ENLARGEMENT * OVERVIEW_SIDE)
        ? cropped(overview.held.frame, binnedRegion(overview.held.frame, overview.factor, region))
        : await this.detailOf(frame, overview, Math.max(Math.floor(step), 1), region, task);
    return stretched(linear, overview.plan, look);
  }

  /** Frees all that is kept. */
  clear(): void {
    for (const { held } of this.overviews.splice(0)) held[Symbol.dispose]();
    this.dropDetail();
  }

  private async overviewOf({ frame, key, heldKey }: Source, task: Task): Promise<Overview> {
    let overview = this.overviews.find(({ keys }) => keys.includes(key) || keys.includes(heldKey));
    if (!overview && this.overviews.length >= MAX_OVERVIEWS) this.overviews.shift()?.held[Symbol.dispose]();
    overview ??= await makeOverview(frame, [key, heldKey], task);
    this.overviews = [...this.overviews.filter((other) => other !== overview), overview];
    return overview;
  }

  private async detailOf(
    frame: Frame,
    overview: Overview,
    factor: number,
    region: Region | undefined,
    task: Task,
  ): Promise<Frame> {
    const key = JSON.stringify([factor, region]);
    if (this.detail?.overview === overview && this.detail.key === key) return this.detail.held.frame;
    this.dropDetail();
    const part = await cleanedPart(reduced(frame, factor), factor, region, overview.plan, task);
    if (part.width * part.height > MAX_DETAIL_PIXELS) return part;
    this.detail = { overview, key, held: await hold(part, task) };
    return this.detail.held.frame;
  }

  private dropDetail(): void {
    this.detail?.held[Symbol.dispose]();
    this.detail = undefined;
  }
}

async function makeOverview(frame: Frame, keys: string[], task: Task): Promise<Overview> {
  const { width, height } = frame;
  const factor = Math.min(Math.round(Math.max(width, height) / OVERVIEW_SIDE) || 1, width, height);
  using linear = await hold(reduced(frame, factor), task);
  // The picture keeps the stack's size and direction, and no plate is solved for each new frame.
  const balance = paletteOf(frame) ? "none" : "stars";
  const plan = await planFinish(linear.frame, { nocrop: true, flip: "no", balance }, task);
  return { keys, factor, plan, held: await hold(cleaned(linear.frame, plan, task), task) };
}

/** Cleans only a region and its surroundings. Binning changes the noise, so that is measured anew. */
async function cleanedPart(
  source: Frame,
  factor: number,
  region: Region | undefined,
  plan: FinishPlan,
  task: Task,
): Promise<Frame> {
  const inner = binnedRegion(source, factor, region);
  const levelled = cleaned(source, { ...plan, shrinkages: [] }, task);
  if (plan.isPlanet) return cropped(levelled, inner);
  const x = Math.max(inner.x - DETAIL_MARGIN, 0);
  const y = Math.max(inner.y - DETAIL_MARGIN, 0);
  const width = Math.min(inner.x + inner.width + DETAIL_MARGIN, source.width) - x;
  const height = Math.min(inner.y + inner.height + DETAIL_MARGIN, source.height) - y;
  const outer = cropped(levelled, { x, y, width, height });
  const scales = shrinkages(await measureNoise(outer, task), 1);
  return cropped(withStep(outer, { kind: "shrinkNoise", scales }), { ...inner, x: inner.x - x, y: inner.y - y });
}

async function hold(frame: Frame, task: Task): Promise<Held> {
  const pixels = await task.run("load", { recipe: frame.recipe });
  return { frame: { ...frame, recipe: inMemory(pixels) }, [Symbol.dispose]: () => pixels[Symbol.dispose]() };
}

function reduced(frame: Frame, factor: number): Frame {
  return factor > 1 ? binned(frame, factor, false).frame : frame;
}

/** The region of a frame binned by `factor` that is nearest to one of the unbinned frame. */
function binnedRegion(frame: Frame, factor: number, region: Region | undefined): Region {
  if (!region) return { x: 0, y: 0, width: frame.width, height: frame.height };
  const width = Math.min(Math.round(region.width / factor) || 1, frame.width);
  const height = Math.min(Math.round(region.height / factor) || 1, frame.height);
  const x = Math.min(Math.round(region.x / factor), frame.width - width);
  const y = Math.min(Math.round(region.y / factor), frame.height - height);
  return { x, y, width, height };
}
