import { createHash } from "node:crypto";
import { once } from "node:events";
import type { IncomingMessage, ServerResponse } from "node:http";
import type { AddressInfo, Socket } from "node:net";
import { pipeline } from "node:stream/promises";
import { diagnose } from "../../base/diagnostics.js";
import { errorCode, errorText, UserError } from "../../base/errors.js";
import type { Reporter } from "../../runtime/reporter.js";
import type { Session } from "../../runtime/session.js";
import { isOwnHost, parseAddress, urlOf } from "./address.js";
import type { Download } from "./download.js";
import { Feed } from "./feed.js";
import { Refusal } from "./refusal.js";
import { Renderer } from "./renderer.js";
import { pageFile, routes, type Route } from "./routes.js";

// With one request a connection, these bound what browsers that stop reading can hold.
const MOST_CONNECTIONS = 64;
const MOST_PICTURES = 6;
const IDLE_MS = 30_000;

/** The headers of every answer. The page has one inline script, which turns it red before it is first painted. */
function commonHeaders(): Record<string, string> {
  const [, script = ""] = /<script>(.*?)<\/script>/s.exec(pageFile("index.html").toString()) ?? [];
  // Browsers hash it with plain line feeds, whatever a checkout has made of them.
  const hash = createHash("sha256").update(script.replaceAll("\r\n", "\n")).digest("base64");
  return {
    "Content-Security-Policy":
      `default-src 'none'; script-src 'self' 'sha256-${hash}'; style-src 'self'; img-src 'self'; connect-src 'self'; ` +
      "base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
    "Cache-Control": "no-store",
    Allow: "GET",
  };
}

/** Serves the page until the process ends. Gives the reporter through which it learns of commands. */
export async function startViewer(where: string, session: Session, terminal: Reporter): Promise<Reporter> {
  const { host, port } = parseAddress(where);
  const feed = new Feed(session);
  const site = new Site(host, routes(feed, new Renderer(session, feed)));
  // Loaded here, which keeps it out of the start-up time without a viewer.
  const { createServer } = await import("node:http");
  const server = createServer((request, response) => void site.serve(request, response)).setTimeout(IDLE_MS);
  server.maxConnections = MOST_CONNECTIONS;
  await once(server.listen(port, host), "listening").catch((error: unknown) => {
    const cause = errorCode(error) === "EADDRINUSE" ? "the port is in use; --viewer=0 picks a free one" : undefined;
    throw new UserError(`--viewer cannot listen on ${host}, port ${port}: ${cause ?? errorText(error)}`);
  });
  server.on("error", (error) => diagnose("error", { err: error }, "the viewer could not take a connection"));
  terminal.log(`Viewer: ${urlOf({ host, port: (server.address() as AddressInfo).port })}`);
  return feed;
}

class Site {
  private readonly busy = new WeakSet<Socket>();
  private readonly headers = commonHeaders();
  private pictures = 0;

  constructor(
    private readonly host: string,
    private readonly routes: Map<string, Route>,
  ) {}

  async serve(request: IncomingMessage, response: ServerResponse): Promise<void> {
    const { socket } = request;
    // No browser sends a request before the last one is answered, and their answers would pile up.
    if (this.busy.has(socket)) return void socket.destroy();
    this.busy.add(socket);
    const closed = new AbortController();
    response.once("close", () => {
      this.busy.delete(socket);
      closed.abort();
    });

    try {
      const [, path = "", query] = /^([^?]*)\??(.*)$/s.exec(request.url ?? "") ?? [];
      const route = this.admit(request, path);
      if (route.heavy) this.countPicture(closed.signal);
      const answer = await route.answer(new URLSearchParams(query), closed.signal);
      if (typeof answer === "string" || Buffer.isBuffer(answer)) this.send(response, 200, route.type, answer);
      else await this.sendFile(response, route.type, answer);
    } catch (error) {
      if (closed.signal.aborted || response.headersSent) return;
      const status = error instanceof Refusal ? error.status : error instanceof UserError ? 400 : 500;
      if (status === 500) diagnose("error", { err: error }, "a request to the viewer failed unexpectedly");
      this.send(response, status, "text/plain; charset=utf-8", `${errorText(error)}\n`);
    }
  }

  private send(response: ServerResponse, status: number, type: string, body: Buffer | string): void {
    const own = { "Content-Type": type, "Content-Length": Buffer.byteLength(body) };
    response.writeHead(status, { ...this.headers, ...own }).end(body);
  }

  private sendFile(response: ServerResponse, type: string, { name, bytes, stream }: Download): Promise<void> {
    const disposition = `attachment; filename*=UTF-8''${encodeURIComponent(name)}`;
    const own = { "Content-Type": type, "Content-Length": bytes, "Content-Disposition": disposition };
    return pipeline(stream, response.writeHead(200, { ...this.headers, ...own }));
  }

  private admit({ method, headers }: IncomingMessage, path: string): Route {
    if (!isOwnHost(headers.host, this.host)) throw new Refusal(403, "The Host header does not name this machine");
    if (method !== "GET") throw new Refusal(405, "The viewer is read-only");
    // Another site may link to the page, but not set the core to work from its own.
    const foreign = headers["sec-fetch-site"]?.endsWith("-site") && headers["sec-fetch-dest"] !== "document";
    if (foreign) throw new Refusal(403, "The viewer does not answer other sites");
    const route = this.routes.get(path);
    if (!route) throw new Refusal(404, "There is no such page");
    return route;
  }

  /** A picture counts until its last byte has been taken. */
  private countPicture(closed: AbortSignal): void {
    if (this.pictures >= MOST_PICTURES) throw new Refusal(503, "Too many pictures are under way");
    this.pictures++;
    closed.addEventListener("abort", () => this.pictures--);
  }
}
