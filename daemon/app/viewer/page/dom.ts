export function element<T extends HTMLElement = HTMLElement>(id: string): T {
  return document.getElementById(id) as T;
}

/** Everything from the daemon enters the page through here or `textElement`, and so never as markup. */
export function setText(id: string, text: string): void {
  const target = element(id);
  if (target.textContent !== text) target.textContent = text;
}

export function textElement(tag: string, text: string): HTMLElement {
  return Object.assign(document.createElement(tag), { textContent: text });
}

export function setPressed(button: Element, isPressed: boolean): void {
  button.setAttribute("aria-pressed", String(isPressed));
}

const lastLists = new WeakMap<Element, string>();

/** Fills a list anew only if its items have changed, so that the focus and a selection of text stay. */
export function setList<Item>(id: string, items: Item[], make: (item: Item) => HTMLElement): void {
  const list = element(id);
  const key = JSON.stringify(items);
  if (lastLists.get(list) === key) return;
  lastLists.set(list, key);
  list.replaceChildren(...items.map(make));
}

export function isNight(): boolean {
  return document.documentElement.classList.contains("night");
}

export function colour(name: string): string {
  return getComputedStyle(document.documentElement).getPropertyValue(`--${name}`);
}

export function sleep(ms: number): Promise<void> {
  return new Promise((resolve) => setTimeout(resolve, ms));
}

/** Settles once the page can be seen. A hidden tab asks for no pictures. */
export async function visible(): Promise<void> {
  while (document.hidden) {
    await new Promise((resolve) => document.addEventListener("visibilitychange", resolve, { once: true }));
  }
}

/** The daemon's answer to a request that it would not meet. */
export class Refused extends Error {
  constructor(
    readonly status: number,
    reason: string,
  ) {
    super(reason);
  }
}

/** `timeoutMs` ends a request on a network that has gone silent. */
export async function get(path: string, query: Record<string, string>, timeoutMs = 40_000): Promise<Response> {
  const response = await fetch(`${path}?${new URLSearchParams(query)}`, { signal: AbortSignal.timeout(timeoutMs) });
  if (!response.ok) throw new Refused(response.status, (await response.text()).trim());
  return response;
}
