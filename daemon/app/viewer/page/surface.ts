import { element } from "./dom.js";

export type Pen = CanvasRenderingContext2D;

const surfaces: Surface[] = [];

/** A canvas with one pixel for each of the screen's, drawn on in CSS pixels and at most once a screen refresh. */
export class Surface {
  readonly canvas: HTMLCanvasElement;
  private pending = false;

  constructor(
    id: string,
    private readonly draw: (pen: Pen, width: number, height: number) => void,
  ) {
    this.canvas = element(id);
    new ResizeObserver(() => this.redraw()).observe(this.canvas);
    surfaces.push(this);
  }

  redraw(): void {
    if (this.pending) return;
    this.pending = true;
    requestAnimationFrame(() => {
      this.pending = false;
      const { width, height } = this.canvas.getBoundingClientRect();
      const pen = this.canvas.getContext("2d");
      if (!pen || width === 0 || height === 0) return;
      // Setting the size also clears the canvas and resets the pen.
      this.canvas.width = Math.round(width * devicePixelRatio);
      this.canvas.height = Math.round(height * devicePixelRatio);
      pen.scale(devicePixelRatio, devicePixelRatio);
      this.draw(pen, width, height);
    });
  }
}

export function redrawAll(): void {
  surfaces.forEach((surface) => surface.redraw());
}

/** A window that moves to a denser screen keeps its size, so no resize tells of it. */
function watchDensity(): void {
  redrawAll();
  matchMedia(`(resolution: ${devicePixelRatio}dppx)`).addEventListener("change", watchDensity, { once: true });
}
watchDensity();
