import { element } from "./dom.js";
import type { Point, Viewport } from "./viewport.js";

const ZOOM_STEP = Math.SQRT2;
const PAN_STEP = 60;

/** Lets the mouse, fingers, keys and buttons move the viewport. */
export function attachGestures(canvas: HTMLCanvasElement, viewport: Viewport, moved: () => void): void {
  const pointers = new Map<number, Point>();
  const at = (event: MouseEvent): Point => ({ x: event.offsetX, y: event.offsetY });

  canvas.addEventListener("pointerdown", (event) => {
    if (event.button !== 0) return;
    canvas.setPointerCapture(event.pointerId);
    pointers.set(event.pointerId, at(event));
  });
  canvas.addEventListener("pointermove", (event) => {
    if (!pointers.has(event.pointerId)) return;
    const before = grip([...pointers.values()]);
    const after = grip([...pointers.set(event.pointerId, at(event)).values()]);
    viewport.move(before.spread > 0 ? after.spread / before.spread : 1, before, after);
    moved();
  });
  for (const type of ["pointerup", "pointercancel"] as const) {
    canvas.addEventListener(type, (event) => pointers.delete(event.pointerId));
  }
  canvas.addEventListener("dblclick", (event) => {
    viewport.move(2, at(event));
    moved();
  });
  canvas.addEventListener(
    "wheel",
    (event) => {
      event.preventDefault();
      // A pinch on a touchpad arrives as small turns of the wheel with Ctrl held.
      const rate = event.deltaMode !== WheelEvent.DOM_DELTA_PIXEL ? 0.08 : event.ctrlKey ? 0.01 : 0.002;
      viewport.move(Math.exp(-event.deltaY * rate), at(event));
      moved();
    },
    { passive: false },
  );

  const pan = (x: number, y: number): void => viewport.move(1, { x, y }, { x: 0, y: 0 });
  const actions: Record<string, () => void> = {
    "+": () => viewport.move(ZOOM_STEP),
    "=": () => viewport.move(ZOOM_STEP),
    "-": () => viewport.move(1 / ZOOM_STEP),
    "0": () => viewport.fit(),
    "1": () => viewport.move(1 / devicePixelRatio / viewport.scale),
    ArrowLeft: () => pan(-PAN_STEP, 0),
    ArrowRight: () => pan(PAN_STEP, 0),
    ArrowUp: () => pan(0, -PAN_STEP),
    ArrowDown: () => pan(0, PAN_STEP),
  };
  const act = (key: string): void => {
    actions[key]?.();
    moved();
  };
  addEventListener("keydown", (event) => {
    if (!(event.key in actions) || event.ctrlKey || event.metaKey || event.altKey) return;
    // In the side panel, arrows scroll it, move a slider or pick a frame.
    if (event.key.startsWith("Arrow") && (event.target as Element).closest("aside")) return;
    event.preventDefault();
    act(event.key);
  });
  for (const [id, key] of Object.entries({ in: "+", out: "-", fit: "0", actual: "1" })) {
    element(id).addEventListener("click", () => act(key));
  }
}

/** The middle of the first two fingers and the distance between them. */
function grip([first = { x: 0, y: 0 }, second = first]: Point[]): Point & { spread: number } {
  const spread = Math.hypot(first.x - second.x, first.y - second.y);
  return { x: (first.x + second.x) / 2, y: (first.y + second.y) / 2, spread };
}
