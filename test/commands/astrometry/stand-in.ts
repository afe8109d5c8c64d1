import { once } from "node:events";
import { createServer, type ServerResponse } from "node:http";
import type { AddressInfo } from "node:net";
import { onTestFinished } from "vitest";

const SERVICES = ["vizier", "gaia", "simbad", "exoplanet", "aavso", "imcce"];

/** Nothing, where it has answered by itself or never will. */
type Answer = (url: URL, response: ServerResponse) => string | undefined;

/** Stands in for every service. `connect` holds the commands that send a run there, and only then put it online. */
export async function serve(answer: Answer): Promise<{ connect: string[]; requests: URL[]; origin: string }> {
  const requests: URL[] = [];
  const server = createServer((request, response) => {
    requests.push(new URL(request.url!, "http://127.0.0.1"));
    const text = answer(requests.at(-1)!, response);
    if (text !== undefined) response.end(text);
  }).listen(0, "127.0.0.1");
  onTestFinished(() => server.close().closeAllConnections());
  await once(server, "listening");
  const { port } = server.address() as AddressInfo;
  return {
    requests,
    origin: `http://127.0.0.1:${port}`,
    connect: [...SERVICES.map((name) => `set astrometry.${name}_url=http://127.0.0.1:${port}/${name}`), "online"],
  };
}
