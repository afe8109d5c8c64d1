import type { Shown } from "../messages.js";
import { element, get, isNight, setText } from "./dom.js";
import { attachGestures } from "./gestures.js";
import { Latest } from "./latest.js";
import { Surface, type Pen } from "./surface.js";
import { Viewport, type Box } from "./viewport.js";

const LONGEST_SIDE = 4096;
/** Of the whole picture behind a zoomed part, which shows only while panning. */
const BACKDROP_SIDE = 800;

interface Wish {
  version: string;
  stretch: string;
  box: Box;
  /** Of the longest side. */
  size: number;
}

type Layer = Wish & { bitmap: ImageBitmap };

/** The picture: what can be seen at the screen's own resolution, over a coarse copy of the whole. */
export class Stage {
  private readonly viewport = new Viewport();
  private readonly surface = new Surface("picture", (pen, width, height) => this.draw(pen, width, height));
  private readonly loader = new Latest(
    () => this.wish(),
    (wish) => this.load(wish),
  );
  private subject: { version: string; stretch: string } | undefined;
  private whole: Layer | undefined;
  private part: Layer | undefined;

  constructor() {
    attachGestures(this.surface.canvas, this.viewport, () => this.surface.redraw());
  }

  show(shown: Shown | undefined, stretch: string): void {
    if (shown?.version === this.subject?.version && stretch === this.subject?.stretch) return;
    element("empty").hidden = shown !== undefined;
    element("tools").hidden = shown === undefined;
    const { width, height } = shown ?? { width: 1, height: 1 };
    if (width !== this.viewport.image.width || height !== this.viewport.image.height) {
      this.viewport.image = { width, height };
      this.viewport.fit();
      this.keep(undefined, undefined);
    }
    this.subject = shown && { version: shown.version, stretch };
    this.surface.redraw();
  }

  private wish(): Wish | undefined {
    const box = this.viewport.visible;
    const longest = Math.max(box.width, box.height);
    const size = Math.min(Math.round(longest * this.viewport.scale * devicePixelRatio) || 1, longest, LONGEST_SIDE);
    return this.subject && { ...this.subject, box, size };
  }

  private async load(wish: Wish): Promise<void> {
    const { image } = this.viewport;
    const layer = await fetchLayer(wish, this.viewport.scale * devicePixelRatio >= 2);
    // An image of another size may have come meanwhile.
    if (image !== this.viewport.image) return;
    if (wish.box.width === image.width && wish.box.height === image.height) return this.keep(layer, undefined);
    this.keep(this.whole, layer);
    if (this.whole?.version === wish.version && this.whole.stretch === wish.stretch) return;
    const whole = await fetchLayer({ ...wish, box: { x: 0, y: 0, ...image }, size: BACKDROP_SIDE }, false);
    if (image === this.viewport.image) this.keep(whole, this.part);
  }

  private keep(whole: Layer | undefined, part: Layer | undefined): void {
    if (whole !== this.whole) this.whole?.bitmap.close();
    if (part !== this.part) this.part?.bitmap.close();
    [this.whole, this.part] = [whole, part];
    this.surface.redraw();
  }

  private draw(pen: Pen, width: number, height: number): void {
    this.viewport.stage = { width, height };
    const { scale, corner } = this.viewport;
    setText("actual", `${Math.round(100 * scale * devicePixelRatio)}%`);
    pen.fillRect(0, 0, width, height);
    for (const { box, bitmap } of [this.whole, this.part].filter((layer) => layer !== undefined)) {
      // Far in, the image's own pixels show as squares.
      pen.imageSmoothingEnabled = bitmap.width < box.width || scale * devicePixelRatio < 3;
      pen.drawImage(bitmap, corner.x + box.x * scale, corner.y + box.y * scale, box.width * scale, box.height * scale);
    }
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

/** JPEG is several times smaller, but its faults would show once pixels are enlarged. */
async function fetchLayer(wish: Wish, exact: boolean): Promise<Layer> {
  const { box, size, stretch } = wish;
  const query = { stretch, size: String(size), region: [box.x, box.y, box.width, box.height].join() };
  const response = await get(exact ? "picture.png" : "picture.jpg", query);
  return { ...wish, bitmap: await createImageBitmap(await response.blob()) };
}
