// Proxies, chosen from the environment as curl chooses them.
import { BlockList, isIP } from "node:net";
import type { buildConnector, Pool, ProxyAgent } from "undici";

/** curl's port for a proxy that names none. */
const DEFAULT_PORT = 1080;

function variable(name: string): string | undefined {
  return process.env[name] || process.env[name.toUpperCase()];
}

function isInSubnet(host: string, subnet: string): boolean {
  const [address = "", bits] = subnet.split("/");
  const version = isIP(address);
  if (version === 0 || version !== isIP(host) || !/^\d+$/.test(bits ?? "")) return false;
  if (Number(bits) > (version === 4 ? 32 : 128)) return false;
  const family = version === 4 ? "ipv4" : "ipv6";
  const list = new BlockList();
  list.addSubnet(address, Number(bits), family);
  return list.check(host, family);
}

/** An entry of `no_proxy` is `*`, a domain with its subdomains, an address or a subnet, perhaps with a port. */
function exempts(entry: string, url: URL): boolean {
  const host = url.hostname.replace(/^\[|\]$|\.$/g, "");
  const [, bare = entry, port] = /^(\[.*\]|[^:]*):(\d+)$/.exec(entry) ?? [];
  if (port && port !== (url.port || (url.protocol === "https:" ? "443" : "80"))) return false;
  const name = bare.replace(/^\*?\.|^\[|\]$|\.$/g, "");
  return bare === "*" || host === name || (isIP(host) ? isInSubnet(host, name) : host.endsWith(`.${name}`));
}

/** The proxy for a request, or undefined if it goes direct. It throws if the proxy that is named cannot be used. */
export function proxyFor(url: URL): URL | undefined {
  const name = [`${url.protocol.slice(0, -1)}_proxy`, "all_proxy"].find(variable);
  const exemptions =
    variable("no_proxy")
      ?.toLowerCase()
      .match(/[^\s,]+/g) ?? [];
  if (!name || exemptions.some((entry) => exempts(entry, url))) return undefined;
  const given = variable(name)?.trim() ?? "";
  const address = given.includes("://") ? given : `http://${given}`;
  // The value is not quoted, as it may hold a password.
  if (!/^https?:/i.test(address) || !URL.canParse(address)) throw new Error(`${name} is no http or https address`);
  const proxy = new URL(address);
  if (proxy.protocol === "http:" && !/:\d+\/?$/.test(address)) proxy.port = String(DEFAULT_PORT);
  return proxy;
}

/** undici would reconnect at once and without end to a proxy that hangs up. An error of ours ends the request. */
function finalOnFailure(connect: buildConnector.connector): buildConnector.connector {
  return (options, done) =>
    connect(options, (...result) =>
      result[0] ? done(new Error("no connection", { cause: result[0] }), null) : done(...result),
    );
}

/** An agent for the proxy, which the caller must destroy. undici is loaded only here, which keeps it out of the start-up time. */
export async function agentFor(proxy: URL): Promise<ProxyAgent> {
  const undici = await import("undici");
  const login = [proxy.username, proxy.password].map(decodeURIComponent).join(":");
  const token = proxy.username ? `Basic ${Buffer.from(login).toString("base64")}` : undefined;
  const factory = (origin: string | URL, options: Pool.Options): Pool => {
    const { connect } = options;
    return new undici.Pool(origin, {
      ...options,
      connect: typeof connect === "function" ? finalOnFailure(connect) : connect,
    });
  };
  // Most proxies open tunnels to port 443 only, so plain http is not tunnelled.
  return new undici.ProxyAgent({ uri: proxy.origin, token, proxyTunnel: false, factory });
}
