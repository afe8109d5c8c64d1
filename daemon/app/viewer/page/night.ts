import { element, isNight } from "./dom.js";
import { redrawAll } from "./surface.js";

/** The choice is remembered, so that a reload at the telescope does not dazzle. */
export function attachNightMode(): void {
  const set = (night: boolean): void => {
    document.documentElement.classList.toggle("night", night);
    element("night").setAttribute("aria-pressed", String(night));
    redrawAll();
  };
  element("night").addEventListener("click", () => {
    set(!isNight());
    storage()?.setItem("night", String(isNight()));
  });
  set(storage()?.getItem("night") === "true");
}

/** A browser that blocks cookies throws at the mere mention of it. */
function storage(): Storage | undefined {
  try {
    return localStorage;
  } catch {
    return undefined;
  }
}
