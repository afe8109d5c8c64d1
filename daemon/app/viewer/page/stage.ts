import { element, get, isNight, setText } from "./dom.js";
import { attachGestures } from "./gestures.js";
import { Latest } from "./latest.js";
import type { Query } from "./look.js";
import { Surface, type Pen } from "./surface.js";
import { Viewport, type Box, type Size } from "./viewport.js";

const LONGEST_SIDE = 4096;
/** The daemon finishes a whole picture up to this size from a binned copy, which costs the stacking little. */
const LONGEST_WHOLE_SIDE = 2400;
/** Of the whole picture behind a zoomed part, which shows only while panning. */
const BACKDROP_SIDE = 800;
/** The opacity of a picture while another one, which the figures are already of, is on its way. */
const OUTGOING_OPACITY = 0.25;

interface Wish {
  query: Query;
  box: Box;
  /** Of the longest side. */
  size: number;
}

interface Layer extends Wish {
  bitmap: ImageBitmap;
  file: Blob;
}

/** The picture: what can be seen at the screen's own resolution, over a coarse copy of the whole. */
export class Stage {
  /** How long the daemon took over the last new version of the picture. */
  costMs = 0;
  private readonly viewport = new Viewport();
  private readonly surface = new Surface("picture", (pen, width, height) => this.draw(pen, width, height));
  private readonly loader: Latest<Wish>;
  private query: Query | undefined;
  private whole: Layer | undefined;
  private part: Layer | undefined;

  /** `changed` is called when a picture has come or was refused. */
  constructor(private readonly changed: () => void) {
    attachGestures(this.surface.canvas, this.viewport, () => this.surface.redraw());
    this.loader = new Latest(
      () => this.wish(),
      (wish) => this.load(wish),
      () => {
        this.surface.redraw();
        changed();
      },
    );
  }

  get refusal(): string | undefined {
    return this.loader.refusal;
  }

  /** The whole picture as it was last fetched. */
  get file(): Blob | undefined {
    return this.whole?.query.subject === this.query?.subject ? this.whole?.file : undefined;
  }

  /** Whether this version is on the stage, or will never be. */
  has(version: string): boolean {
    return this.whole?.query.version === version || this.refusal !== undefined;
  }

  show(query: Query | undefined, { width, height }: Size = { width: 1, height: 1 }): void {
    if (isSame(query, this.query)) return;
    element("empty").hidden = query !== undefined;
    element("tools").hidden = query === undefined;
    if (!query || width !== this.viewport.image.width || height !== this.viewport.image.height) {
      this.viewport.image = { width, height };
      this.viewport.fit();
      this.keep(undefined, undefined);
    }
    this.query = query;
    this.surface.redraw();
  }

  /** Fetches the last picture that there will be, even in a hidden tab. It can still be zoomed and saved. */
  async freeze(query: Query, { width, height }: Size): Promise<void> {
    this.loader.isPaused = true;
    const layer = await fetchLayer({ query, box: { x: 0, y: 0, width, height }, size: LONGEST_WHOLE_SIDE }, false);
    this.show(query, { width, height });
    this.keep(layer, undefined);
  }

  thaw(): void {
    this.loader.isPaused = false;
  }

  private isWhole({ width, height }: Box): boolean {
    return width === this.viewport.image.width && height === this.viewport.image.height;
  }

  private wish(): Wish | undefined {
    const box = this.viewport.visible;
    const longest = Math.max(box.width, box.height);
    const limit = this.isWhole(box) ? LONGEST_WHOLE_SIDE : LONGEST_SIDE;
    const size = Math.min(Math.round(longest * this.viewport.scale * devicePixelRatio) || 1, longest, limit);
    return this.query && { query: this.query, box, size };
  }

  private async load(wish: Wish): Promise<void> {
    const { image } = this.viewport;
    const startMs = performance.now();
    const isNewVersion = wish.query.version !== this.whole?.query.version;
    const isExact = this.viewport.scale * devicePixelRatio >= 2;
    const backdrop = { ...wish, box: { x: 0, y: 0, ...image }, size: BACKDROP_SIDE };
    let whole = isSame(wish.query, this.whole?.query) ? this.whole : undefined;
    if (this.isWhole(wish.box)) whole = await fetchLayer(wish, isExact);
    else whole ??= await fetchLayer(backdrop, false);
    const part = whole.box === wish.box ? undefined : await fetchLayer(wish, isExact);
    if (isNewVersion) this.costMs = performance.now() - startMs;
    // An image of another size, or the last one, may have come meanwhile.
    if (image === this.viewport.image && !this.loader.isPaused) this.keep(whole, part);
    this.changed();
  }

  private keep(whole: Layer | undefined, part: Layer | undefined): void {
    if (whole !== this.whole) this.whole?.bitmap.close();
    if (part !== this.part) this.part?.bitmap.close();
    this.whole = whole;
    this.part = part;
    this.surface.redraw();
  }

  private draw(pen: Pen, width: number, height: number): void {
    this.viewport.stage = { width, height };
    const { scale, corner } = this.viewport;
    setText("zoom", `${Math.round(100 * scale * devicePixelRatio)}%`);
    pen.fillRect(0, 0, width, height);
    const isAwaited = this.query !== undefined && this.query.subject !== this.whole?.query.subject;
    element("drawing").hidden = !isAwaited || this.refusal !== undefined;
    pen.globalAlpha = isAwaited ? OUTGOING_OPACITY : 1;
    pen.imageSmoothingQuality = "high";
    for (const { box, bitmap } of [this.whole, this.part].filter((layer) => layer !== undefined)) {
      // Far in, the image's own pixels show as squares.
      pen.imageSmoothingEnabled = bitmap.width < box.width || scale * devicePixelRatio < 3;
      pen.drawImage(bitmap, corner.x + box.x * scale, corner.y + box.y * scale, box.width * scale, box.height * scale);
    }
    pen.globalAlpha = 1;
    if (isNight()) {
      // Grey first, or blue stars would go dark.
      for (const [operation, fillStyle] of [
        ["saturation", "#000"],
        ["multiply", "#f00"],
      ] as const) {
        Object.assign(pen, { globalCompositeOperation: operation, fillStyle }).fillRect(0, 0, width + 1, height + 1);
      }
    }
    this.loader.check();
  }
}

function isSame(a: Query | undefined, b: Query | undefined): boolean {
  return JSON.stringify(a) === JSON.stringify(b);
}

/** JPEG is several times smaller, but its faults would show once pixels are enlarged. */
async function fetchLayer(wish: Wish, exact: boolean): Promise<Layer> {
  const { query, box, size } = wish;
  const region = [box.x, box.y, box.width, box.height].join();
  const response = await get(exact ? "picture.png" : "picture.jpg", { ...query, size: String(size), region });
  const file = await response.blob();
  return { ...wish, file, bitmap: await createImageBitmap(file) };
}
