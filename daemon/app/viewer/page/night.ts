import { element, isNight, setPressed } from "./dom.js";
import { remember } from "./storage.js";
import { redrawAll } from "./surface.js";

/** The choice is remembered, and the script in index.html applies it before the first paint. */
export function attachNightMode(): void {
  const button = element("night");
  setPressed(button, isNight());
  button.addEventListener("click", () => {
    document.documentElement.classList.toggle("night");
    setPressed(button, isNight());
    remember("night", String(isNight()));
    redrawAll();
  });
}
