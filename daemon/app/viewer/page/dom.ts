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

export function isNight(): boolean {
  return document.documentElement.classList.contains("night");
}

export function colour(name: string): string {
  return getComputedStyle(document.documentElement).getPropertyValue(`--${name}`);
}

export function sleep(ms: number): Promise<void> {
  return new Promise((resolve) => setTimeout(resolve, ms));
}

/** Settles once the page can be seen. A hidden tab asks the daemon for nothing. */
export async function visible(): Promise<void> {
  while (document.hidden) {
    await new Promise((resolve) => document.addEventListener("visibilitychange", resolve, { once: true }));
  }
}

export async function get(path: string, query: Record<string, string>): Promise<Response> {
  // Longer than the daemon ever holds a request, so that a lost network ends in an error.
  const response = await fetch(`${path}?${new URLSearchParams(query)}`, { signal: AbortSignal.timeout(40_000) });
  if (!response.ok) throw new Error(await response.text());
  return response;
}
