// A page in the browser, as the tests look at it.
import type { Browser, BrowserContextOptions, Page } from "playwright-core";
import { PNG } from "pngjs";
import { expect, onTestFinished } from "vitest";
import type { State } from "../../../daemon/app/viewer/messages.js";

export const PHONE = { viewport: { width: 390, height: 800 }, isMobile: true, hasTouch: true };
/** A part of the picture at the default size. */
const MIDDLE = { x: 200, y: 300, width: 200, height: 150 };
const REST_MS = 150;

export const eventually = <T>(probe: () => T) => expect.poll(probe, { timeout: 30_000 });

/** The red, green and blue levels that occur in part of the page. */
export async function levels(page: Page, clip?: typeof MIDDLE) {
  const { data } = PNG.sync.read(await page.screenshot({ clip }));
  const found = [new Set<number>(), new Set<number>(), new Set<number>()];
  data.forEach((level, at) => found[at % 4]?.add(level));
  return found.map((channel) => [...channel].sort((a, b) => a - b));
}

/** Waits for news as the page's request does, and gives the state with all its reports, unless the daemon has gone. */
async function wholeStateAfter(request: string): Promise<State | undefined> {
  try {
    await (await fetch(request)).text();
    return (await (await fetch(new URL("state", request))).json()) as State;
  } catch {
    return undefined;
  }
}

/** The test fails if the page throws, breaks its content policy or asks anyone else for anything. */
export async function visit(browser: Browser, url: string, options: BrowserContextOptions = {}) {
  const page = await browser.newPage({ viewport: { width: 1000, height: 700 }, ...options });
  const faults: string[] = [];
  const requests: string[] = [];
  page.on("pageerror", (error) => faults.push(error.message));
  page.on("console", (message) => /Policy|Trusted/.test(message.text()) && faults.push(message.text()));
  page.on("request", (request) => (request.url().startsWith(url) ? requests : faults).push(request.url()));
  onTestFinished(async () => {
    await page.unrouteAll({ behavior: "ignoreErrors" });
    await page.close();
    expect(faults).toEqual([]);
  });
  await page.goto(url);
  return {
    page,
    requests,
    text: (selector: string) => eventually(() => page.textContent(selector)),
    texts: (selector: string) => eventually(() => page.locator(selector).allTextContents()),
    /** Waits for a picture with some shades in it. */
    showsPicture: async () => {
      await eventually(() => page.isVisible("#drawing")).toBe(false);
      await eventually(async () => (await levels(page, MIDDLE))[0]!.length).toBeGreaterThan(30);
    },
    /** Clicks a button, and gives the file that the browser saves. */
    download: async (selector: string) => {
      const [file] = await Promise.all([page.waitForEvent("download"), page.click(selector)]);
      return { name: file.suggestedFilename(), path: await file.path() };
    },
    /** Changes each state on its way to the page, for what would take too long or pass too quickly to watch. */
    changeStates: (change: (state: State) => object) => {
      let answers = 0;
      return page.route(/\/state\?/, async (route) => {
        // The change is news, so the first answer does not wait.
        const state = await wholeStateAfter(answers++ === 0 ? `${url}state` : route.request().url());
        await (state ? route.fulfill({ json: { ...state, ...change(state) } }) : route.abort());
      });
    },
  };
}

/** Touches the screen at these places in turn, with one finger at each place of a step. */
export async function touch(page: Page, ...steps: { x: number; y: number }[][]): Promise<void> {
  const devtools = await page.context().newCDPSession(page);
  for (const [index, places] of [...steps, []].entries()) {
    const type = index === 0 ? "touchStart" : places.length > 0 ? "touchMove" : "touchEnd";
    // Fingers that rest before they lift start no fling, which would swallow the next tap.
    if (type === "touchEnd") await page.waitForTimeout(REST_MS);
    await devtools.send("Input.dispatchTouchEvent", { type, touchPoints: places.map((at, id) => ({ ...at, id })) });
  }
}

/** The lowest contrast of any visible text against the ground behind it, as WCAG 2 defines it. */
export async function leastContrast(page: Page): Promise<number> {
  const pairs = await page.evaluate<string[][]>(`[...document.querySelectorAll("body *")]
    .filter((node) => node.checkVisibility() && [...node.childNodes].some((child) => child.data?.trim()))
    .map((node) => {
      let ground = node;
      while (getComputedStyle(ground).backgroundColor.startsWith("rgba")) ground = ground.parentElement;
      return [getComputedStyle(node).color, getComputedStyle(ground).backgroundColor];
    })`);
  const luminance = (colour: string) =>
    [0.2126, 0.7152, 0.0722].reduce((sum, weight, channel) => {
      const level = Number(colour.match(/\d+/g)![channel]) / 255;
      return sum + weight * (level <= 0.04045 ? level / 12.92 : ((level + 0.055) / 1.055) ** 2.4);
    }, 0.05);
  expect(pairs.length).toBeGreaterThan(20);
  return Math.min(...pairs.map(([text, ground]) => luminance(text!) / luminance(ground!)));
}
