export interface Point {
  x: number;
  y: number;
}

export interface Size {
  width: number;
  height: number;
}

export type Box = Point & Size;

const LARGEST_SCALE = 32;

function clamp(value: number, least: number, most: number): number {
  return Math.min(Math.max(value, least), most);
}

/** Which part of the image is on the stage. The stage is measured in CSS pixels. */
export class Viewport {
  image: Size = { width: 1, height: 1 };
  stage: Size = { width: 1, height: 1 };
  /** Without one, the image is fitted to the stage. */
  private chosenScale: number | undefined;
  private chosenCentre: Point = { x: 0, y: 0 };

  private get fitScale(): number {
    return Math.min(this.stage.width / this.image.width, this.stage.height / this.image.height);
  }

  /** CSS pixels for each of the image's. */
  get scale(): number {
    return this.chosenScale ?? this.fitScale;
  }

  /** Where on the stage the image's top left is. The image never leaves a gap that it could fill. */
  get corner(): Point {
    const along = (stage: number, image: number, centre: number): number => {
      const spare = stage - image * this.scale;
      const offset = spare >= 0 ? spare / 2 : clamp(stage / 2 - centre * this.scale, spare, 0);
      return Math.round(offset * devicePixelRatio) / devicePixelRatio;
    };
    return {
      x: along(this.stage.width, this.image.width, this.chosenCentre.x),
      y: along(this.stage.height, this.image.height, this.chosenCentre.y),
    };
  }

  /** The image's pixels that can be seen. */
  get visible(): Box {
    const first = this.toImage({ x: 0, y: 0 });
    const last = this.toImage({ x: this.stage.width, y: this.stage.height });
    const x = Math.max(Math.floor(first.x), 0);
    const y = Math.max(Math.floor(first.y), 0);
    const width = Math.min(Math.ceil(last.x), this.image.width) - x;
    return { x, y, width, height: Math.min(Math.ceil(last.y), this.image.height) - y };
  }

  fit(): void {
    this.chosenScale = undefined;
  }

  /** Zooms by `factor`, and takes what was at `from` on the stage to `to`. */
  move(factor: number, from: Point = this.middle, to: Point = from): void {
    const held = this.toImage(from);
    const smallest = Math.min(this.fitScale, 1 / devicePixelRatio);
    const scale = clamp(this.scale * factor, smallest, Math.max(LARGEST_SCALE, this.fitScale));
    this.chosenScale = scale === this.fitScale ? undefined : scale;
    this.chosenCentre = { x: held.x + (this.middle.x - to.x) / scale, y: held.y + (this.middle.y - to.y) / scale };
  }

  private get middle(): Point {
    return { x: this.stage.width / 2, y: this.stage.height / 2 };
  }

  private toImage({ x, y }: Point): Point {
    return { x: (x - this.corner.x) / this.scale, y: (y - this.corner.y) / this.scale };
  }
}
