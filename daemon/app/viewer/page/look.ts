// The controls for how the picture looks. The browser remembers them.
import type { Shown } from "../messages.js";
import { element, setPressed, setText } from "./dom.js";
import { recall, remember } from "./storage.js";

/** The parameters that name a picture and its look. */
export type Query = Record<string, string> & { subject: string; version: string };

/** The factor that each slider's position stands for. */
const SLIDERS = {
  strength: (position: number): number => Number((2 ** position).toPrecision(2)),
  saturation: (position: number): number => position,
};
type Slider = keyof typeof SLIDERS;
const SLIDER_NAMES = Object.keys(SLIDERS) as Slider[];

export class LookControls {
  private readonly buttons = [...element("stretch").querySelectorAll("button")];
  /** A loaded image may be raw or stretched already, so it is finished only on request. */
  private readonly stretches = {
    live: this.recallStretch("live") ?? "finished",
    image: this.recallStretch("image") ?? "unlinked",
  };
  private source: keyof typeof this.stretches = "live";
  private isMirrored = recall("mirror") === "true";

  constructor(changed: () => void) {
    const on = (target: Element, type: string, act: () => void): void => {
      target.addEventListener(type, () => {
        act();
        this.store();
        changed();
      });
    };
    for (const button of this.buttons) on(button, "click", () => (this.stretches[this.source] = button.value));
    for (const name of SLIDER_NAMES) {
      slider(name).value = recall(name) ?? slider(name).defaultValue;
      on(slider(name), "input", () => undefined);
    }
    on(element("mirror"), "click", () => (this.isMirrored = !this.isMirrored));
    on(element("reset"), "click", () => {
      for (const name of SLIDER_NAMES) slider(name).value = slider(name).defaultValue;
    });
  }

  /** Sets the controls for this picture, and gives what to ask the daemon for. */
  queryFor(shown: Shown): Query {
    this.source = shown.kind === "image" ? "image" : "live";
    const stretch = this.stretches[this.source];
    for (const button of this.buttons) setPressed(button, button.value === stretch);
    setPressed(element("mirror"), this.isMirrored);
    element("sliders").hidden = element("reset").hidden = stretch !== "finished";
    element("saturation-row").hidden = shown.channels === 1;
    const flip = shown.flipped === this.isMirrored ? "no" : "yes";
    const query: Query = { subject: shown.id, version: shown.version, flip, stretch };
    for (const name of stretch === "finished" ? SLIDER_NAMES : []) {
      query[name] = String(SLIDERS[name](slider(name).valueAsNumber));
      setText(`${name}-value`, `×${query[name]}`);
    }
    return query;
  }

  private recallStretch(source: string): string | undefined {
    return this.buttons.find(({ value }) => value === recall(`stretch-${source}`))?.value;
  }

  private store(): void {
    remember(`stretch-${this.source}`, this.stretches[this.source]);
    remember("mirror", String(this.isMirrored));
    for (const name of SLIDER_NAMES) remember(name, slider(name).value);
  }
}

function slider(name: Slider): HTMLInputElement {
  return element(name);
}
